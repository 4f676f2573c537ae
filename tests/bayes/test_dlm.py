import pickle
import signal
import time
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import growinv as gi
from growinv.bayes import DLM

TREND = np.array([[1.0, 1.0], [0.0, 1.0]])


def random_arrays(rng, n, p, stack=()):
    def covariance(size, stack):
        root = rng.normal(size=(*stack, size, size + 1))
        return root @ root.mT / size

    transition = rng.normal(size=(*stack, n, n))
    transition *= 0.95 / np.linalg.norm(transition, 2, axis=(-2, -1), keepdims=True)
    return {
        "transition": transition,
        "design": rng.normal(size=(*stack, p, n)),
        "state_cov": covariance(n, stack),
        "obs_cov": covariance(p, stack),
        "mean": rng.normal(size=(*stack[:-1], n)),
        "cov": covariance(n, stack[:-1]),
        "offset": rng.normal(size=(*stack, p)),
    }


def with_gaps(rng, *shape):
    y = rng.normal(size=shape)
    y[rng.random(shape) < 0.2] = np.nan
    y[rng.random(shape[:-1]) < 0.1] = np.nan
    return y


def by_statsmodels(dlm, y):
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    peer = KalmanSmoother(dlm.n_obs, dlm.n_states, tolerance=0)
    peer.bind(np.array(y))
    peer["selection"] = np.eye(dlm.n_states)
    for name in ("transition", "design", "state_cov", "obs_cov"):
        array = np.array(getattr(dlm, name))
        peer[name] = np.moveaxis(array, 0, -1) if array.ndim == 3 else array
    peer["obs_intercept"] = np.array(dlm.offset.T)
    peer.initialize_known(np.array(dlm.mean), np.array(dlm.cov))
    return peer.smooth()


def assert_matches_statsmodels(dlm, y):
    peer, filtered, smoothed = by_statsmodels(dlm, y), dlm.filter(y), dlm.smooth(y)
    for ours, theirs in [
        (filtered.means, peer.filtered_state.T),
        (filtered.covs, peer.filtered_state_cov.T),
        (smoothed.means, peer.smoothed_state.T),
        (smoothed.covs, peer.smoothed_state_cov.T),
        ([filtered.loglik, smoothed.loglik, dlm.loglik(y)], peer.llf_obs.sum()),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=1e-8)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(
    ("n", "p"), [(1, 1), (2, 1), (3, 1), (2, 2), (1, 4), (4, 1), (5, 2), (8, 3), (13, 6)]
)
def test_random_models_with_gaps_match_statsmodels(n, p, varying):
    for seed in range(3):
        rng = np.random.default_rng([seed, n, p])
        dlm = DLM(**random_arrays(rng, n, p, (60,) * varying))
        assert_matches_statsmodels(dlm, with_gaps(rng, 60, p))


@pytest.mark.parametrize("theta", [0.1, 0.5, -0.9])
def test_arma_without_observation_noise_matches_statsmodels(theta):
    # The predicted covariance tends to a singular one, which breaks smoothers that invert it.
    shock = np.array([1, theta])
    dlm = DLM([[0.6, 1], [0, 0]], [1, 0], np.outer(shock, shock), 0, [0, 0], np.eye(2))
    y = np.random.default_rng(0).normal(size=(400, 1))
    y[[150, 151, 390]] = np.nan
    assert_matches_statsmodels(dlm, y)


def test_decaying_state_without_noise_is_smoothed_through_underflow():
    dlm = DLM([[0.9, 0.3], [0.1, 0.2]], [1, 1], np.zeros((2, 2)), 1, [0, 0], np.eye(2))
    assert_matches_statsmodels(dlm, np.random.default_rng(0).normal(size=(8000, 1)))


@pytest.mark.parametrize("varying", [False, True])
def test_forecast_matches_statsmodels(varying):
    rng = np.random.default_rng(1)
    dlm = DLM(**random_arrays(rng, 3, 2, (25,) * varying))
    y = with_gaps(rng, 20, 2)
    peer = by_statsmodels(dlm, np.vstack([y, np.full((5, 2), np.nan)]))
    forecast = dlm.forecast(y, 5)
    assert_allclose(forecast.means, peer.forecasts.T[20:], atol=1e-10)
    assert_allclose(forecast.covs, peer.forecasts_error_cov.T[20:], atol=1e-10)
    assert_allclose(forecast.state_covs, peer.predicted_state_cov.T[20:25], atol=1e-10)
    assert_allclose(dlm.forecast([y, y], 5).covs[1], forecast.covs)


@pytest.mark.parametrize("method", ["filter", "smooth"])
@pytest.mark.parametrize(("n", "p"), [(2, 1), (5, 2)])
def test_each_series_has_its_own_answer_whatever_the_threads(method, n, p):
    rng = np.random.default_rng(2)
    arrays, y = random_arrays(rng, n, p, (301, 12)), with_gaps(rng, 301, 12, p)
    run = getattr(DLM(**arrays), method)
    together = run(y, threads=2)
    assert_array_equal(together.covs, run(y, threads=1).covs)
    for i in (0, 1, 150, 300):
        alone = getattr(DLM(**{name: a[i] for name, a in arrays.items()}), method)(y[i])
        assert_array_equal(together.means[i], alone.means)
        assert together.loglik[i] == alone.loglik


@pytest.mark.parametrize("n", [1, 2, 6])
def test_filter_moves_between_plain_and_factored_steps(n):
    # An explosive state leaves the plain recursion's safe range in each long gap.
    rng = np.random.default_rng(n)
    arrays = random_arrays(rng, n, 1)
    arrays["transition"] = 1.3 * np.linalg.qr(rng.normal(size=(n, n)))[0]
    y = rng.normal(size=(3, 300, 1))
    y[:, 50:90] = y[1, 150:200] = np.nan
    switching = DLM(**arrays).filter(y)
    factored = DLM(**arrays | {"obs_cov": np.tile(arrays["obs_cov"], (300, 1, 1))}).filter(y)
    assert not np.array_equal(switching.covs, factored.covs)
    scale = np.abs(factored.covs).max((-2, -1), keepdims=True)
    assert_allclose(switching.covs / scale, factored.covs / scale, atol=1e-9)
    assert_allclose(switching.loglik, factored.loglik, rtol=1e-10)


@pytest.mark.parametrize("vague", [1e8, 1e16, 1e24, 1e60])
def test_vague_prior_matches_exact_arithmetic(vague):
    y = [3, 5, 4, 9, 11, 10]
    found = DLM(TREND, [1, 0], np.eye(2) / 4, 0.5, [0, 0], vague * np.eye(2)).filter(y)
    step, identity = TREND.astype(int).astype(object), np.eye(2, dtype=int).astype(object)
    mean, cov = np.zeros(2, object), identity * Fraction(vague)
    for t, seen in enumerate(y):
        gain = cov[0] / (cov[0, 0] + Fraction(1, 2))
        mean, cov = mean + gain * (seen - mean[0]), cov - np.outer(gain, cov[0])
        assert_allclose(found.means[t], mean.astype(float), rtol=1e-10)
        assert_allclose(found.covs[t], cov.astype(float), rtol=1e-10)
        mean, cov = step @ mean, step @ cov @ step.T + identity * Fraction(1, 4)


def test_long_series_with_vague_prior_and_no_state_noise_is_least_squares():
    times = np.arange(100_000.0)
    y = 2 + 0.01 * times + np.random.default_rng(3).normal(0, 1e-3, times.size)
    dlm = DLM(TREND, [1, 0], np.zeros((2, 2)), 1e-6, [0, 0], 1e12 * np.eye(2))
    smoothed = dlm.smooth(y)
    line, unscaled = np.polyfit(times, y, 1, cov="unscaled")
    assert_allclose(smoothed.means[0], line[::-1], rtol=1e-8)
    assert_allclose(smoothed.covs[0], 1e-6 * unscaled[::-1, ::-1], rtol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_covariances_stay_symmetric_and_semidefinite(seed):
    rng = np.random.default_rng(seed)
    arrays = random_arrays(rng, 5, 2)
    shock = rng.normal(size=(5, 2))
    arrays |= {"cov": 1e14 * arrays["cov"], "state_cov": shock @ shock.T}
    dlm = DLM(**arrays | {"obs_cov": np.diag([0, seed % 2])})
    y = with_gaps(rng, 2000, 2)
    for covs in (dlm.filter(y).covs, dlm.smooth(y).covs):
        assert_array_equal(covs, covs.mT)
        eigenvalues = np.linalg.eigvalsh(covs)
        assert (eigenvalues[:, 0] >= -1e-14 * eigenvalues[:, -1]).all()


@pytest.mark.parametrize("seed", range(10))
def test_exact_observation_counts_once_and_cannot_be_contradicted(seed):
    rng = np.random.default_rng(seed)
    n = 1 + seed % 4
    arrays = random_arrays(rng, n, 1)
    dlm = DLM(**arrays | {"transition": np.eye(n), "state_cov": np.zeros((n, n)), "obs_cov": 0})
    assert dlm.loglik(np.full(5000, 1.7)) == pytest.approx(dlm.loglik([1.7]))
    with pytest.raises(gi.ModelError, match=r"y\[1, 2\] is impossible"):
        dlm.filter(np.array([[1.7, 1.7, 1.7], [1.7, 1.7, 1.8]])[..., None])


@pytest.mark.parametrize("seed", range(12))
def test_observations_that_earlier_ones_determine_add_nothing(seed):
    rng = np.random.default_rng(seed)
    p = 1 + seed % 3
    arrays = random_arrays(rng, 4, p, (30,) * (seed % 2))
    if seed >= 6:
        arrays["obs_cov"] = 0 * arrays["obs_cov"]
    # Two more observations, in other units, that are sums of the first ones, noise included.
    more = np.vstack([np.eye(p), [[1000], [0.01]] * rng.normal(size=(2, p))])
    longer = DLM(
        **arrays
        | {
            "design": more @ arrays["design"],
            "obs_cov": more @ arrays["obs_cov"] @ more.T,
            "offset": arrays["offset"] @ more.T,
        }
    )
    y = rng.normal(size=(30, p))
    y[7] = np.nan
    peer, with_more = by_statsmodels(DLM(**arrays), y), y @ more.T
    with_more[3, -1] = np.nan
    smoothed = longer.smooth(with_more)
    assert_allclose([longer.loglik(with_more), smoothed.loglik], peer.llf_obs.sum(), atol=1e-7)
    assert_allclose(smoothed.means, peer.smoothed_state.T, atol=1e-7)


LEVEL = {"transition": 1, "design": 1, "state_cov": 1, "obs_cov": 1, "mean": 0, "cov": 1}
PAIR = {"transition": TREND, "design": [1, 0], "state_cov": np.eye(2), "mean": [0, 0]}


@pytest.mark.parametrize(
    ("changes", "y", "message"),
    [
        ({"obs_cov": -1}, [1], "obs_cov is not positive semidefinite"),
        ({"state_cov": [[[1]], [[-1]]]}, [1], r"state_cov\[1\] is not positive"),
        (PAIR | {"cov": [[1, 2], [2, 1]]}, [1], "cov is not positive"),
        (PAIR | {"cov": [[0, 1], [1, 0]]}, [1], "cov is not positive"),
        (PAIR | {"cov": [[1, 0.5], [0, 1]]}, [1], "cov is not symmetric"),
        (PAIR, [1], r"cov has shape \(\), but must have shape \(2, 2\)"),
        ({"mean": np.nan}, [1], "mean is nan"),
        ({"design": "a"}, [1], "design must be an array of real numbers"),
        ({"obs_cov": 0, "cov": 1e30}, [1], "too vague"),
        ({}, [1, np.inf], r"y\[1\] is inf"),
        ({}, [1j], "complex"),
        ({}, [], "y is empty"),
        ({}, np.ones((4, 3)), r"y has shape \(4, 3\)"),
        ({"design": np.ones((2, 1, 1))}, [1, 2, 3], "design covers 2 times, but 3 are needed"),
        ({"mean": [[0], [1]]}, [1], "mean is given for 2 series, but y has 1"),
        ({"transition": 10}, np.full(400, np.nan), r"overflows at y\[15\d\]"),
        ({}, [1e200], "overflows"),
    ],
)
def test_bad_input_is_named(changes, y, message):
    with pytest.raises(gi.ModelError, match=message):
        DLM(**LEVEL | changes).filter(y)


def test_forecast_too_large_for_memory_is_refused():
    with pytest.raises(gi.ModelError, match="GB of memory"):
        DLM(**LEVEL).forecast([1], 10**14)


def test_masked_values_are_missing():
    masked = np.ma.array([1, 99, 2], mask=[0, 1, 0])
    assert DLM(**LEVEL).loglik(masked) == DLM(**LEVEL).loglik([1, np.nan, 2])


def test_model_is_frozen_and_pickles():
    dlm = pickle.loads(pickle.dumps(DLM(**LEVEL)))
    assert pickle.loads(pickle.dumps(dlm.filter([2.0]))).means[0, 0] == 1
    with pytest.raises(AttributeError, match="frozen"):
        dlm.cov = 2


@pytest.mark.posix
def test_a_signal_stops_a_long_filter():
    dlm = DLM(**random_arrays(np.random.default_rng(0), 100, 1))
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    start = time.process_time()
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            dlm.loglik(np.zeros((2, 100_000, 1)))
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert time.process_time() - start < 5


@pytest.mark.parametrize(("n", "p"), [(3, 1), (4, 3), (5, 2), (7, 5), (9, 2), (10, 4)])
@pytest.mark.parametrize("least", [1, 1e-3, 1e-5, 1e-12, 0])
def test_the_plain_recursion_agrees_with_the_factored_one(n, p, least):
    """A matrix given per step is always factored. `least` is the state noise's least variance."""
    random, steps = np.random.default_rng(n), 60
    rotation, axes = np.linalg.qr(random.normal(size=(2, n, n)))[0]
    noise = axes * np.append(least, np.ones(n - 1)) @ axes.T
    rest = random.normal(size=(p, n)), (noise + noise.T) / 2, np.eye(p), np.zeros(n), np.eye(n)
    y = np.where(random.random((steps, p)) < 0.2, np.nan, random.normal(size=(steps, p)))
    plain = DLM(0.9 * rotation, *rest).filter(y)
    factored = DLM(np.tile(0.9 * rotation, (steps, 1, 1)), *rest).filter(y)
    np.testing.assert_allclose(plain.covs, factored.covs, atol=1e-10)
    np.testing.assert_allclose(plain.means, factored.means, atol=1e-10)
