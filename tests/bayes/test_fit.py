import pickle

import numpy as np
import pytest

import growinv as gi
from growinv.bayes import DLM, fit


def local_level(level, noise):
    return DLM(1, 1, level, noise, 0, 1e14)


def one_way(between, within, mean):
    return DLM(1, 1, 0, within, mean, between)


FREE_MEAN = {"mean": (-np.inf, np.inf)}
START = {"between": 1, "within": 1, "mean": 0}


@pytest.mark.parametrize("start", [1e-6, 1, 1e9])
def test_nile_variances_are_recovered_from_any_start(shared_data, start):
    flow = np.loadtxt(shared_data / "nile.csv", delimiter=",", skiprows=1)[:, -1]
    found = fit(local_level, flow, {"level": start, "noise": 1})
    assert found.converged
    assert found.parameters == pytest.approx({"level": 1469, "noise": 15099}, abs=1)


def test_balanced_groups_match_the_closed_form():
    rng = np.random.default_rng(0)
    groups, size = 400, 5
    y = 50 + rng.normal(0, 2, (groups, 1)) + rng.normal(0, 3, (groups, size))
    within, of_means = y.var(1, ddof=1).mean(), y.mean(1).var()
    found = pickle.loads(pickle.dumps(fit(one_way, y[..., None], START, bounds=FREE_MEAN)))
    expected = {"between": of_means - within / size, "within": within, "mean": y.mean()}
    assert found.parameters == pytest.approx(expected, rel=1e-5)
    errors = found.standard_errors
    assert errors["mean"] == pytest.approx(np.sqrt(of_means / groups), rel=1e-3)
    assert errors["within"] == pytest.approx(within * np.sqrt(2 / groups / (size - 1)), rel=1e-3)


def test_absent_variance_is_zero_and_has_no_standard_error():
    y = np.random.default_rng(1).normal(size=(100, 4, 1))
    found = fit(one_way, y - y.mean(1, keepdims=True), START, bounds=FREE_MEAN)
    assert found.parameters["between"] == 0
    assert found.standard_errors["between"] is None


def test_variances_that_the_data_cannot_separate_have_no_standard_error():
    y = np.random.default_rng(2).normal(0, 1.4, (500, 1, 1))
    errors = fit(one_way, y, START, bounds=FREE_MEAN).standard_errors
    assert errors == {"between": None, "within": None, "mean": pytest.approx(0.063, abs=0.004)}


def test_stopping_short_warns():
    y = np.random.default_rng(3).normal(size=200).cumsum()
    with pytest.warns(gi.ConvergenceWarning):
        assert not fit(local_level, y, {"level": 5, "noise": 5}, max_iterations=1).converged


@pytest.mark.parametrize(
    ("y", "start", "bounds", "message"),
    [
        ([1, 2], {"level": 0, "noise": 1}, None, "level is a variance"),
        ([1, 2], {"level": 3, "noise": 1}, {"level": (0, 1)}, "outside its bounds"),
        ([1, 2], {"level": 1, "noise": 1}, {"slope": (0, 1)}, "'slope', which is not in start"),
        ([np.nan], {"level": 1, "noise": 1}, None, "no observations"),
        ([1, 2], {}, None, "start is empty"),
    ],
)
def test_bad_input_is_named(y, start, bounds, message):
    with pytest.raises(gi.ModelError, match=message):
        fit(local_level, y, start, bounds=bounds)


@pytest.mark.parametrize(("level", "sd"), [(3e-3, 1e-3), (3e-6, 1e-6), (1e6, 1), (3e10, 1e10)])
@pytest.mark.parametrize("bounds", [{}, {"within": (0, np.inf)}])
def test_bounded_parameters_are_found_whatever_their_scale(level, sd, bounds):
    y = np.random.default_rng(0).normal(level, sd, 200)
    start = {"within": 4 * sd**2, "mean": 0}
    found = fit(lambda **given: one_way(0, **given), y, start, bounds=FREE_MEAN | bounds)
    assert found.converged
    assert found.parameters["within"] / y.var() == pytest.approx(1, rel=1e-4)
    assert abs(found.parameters["mean"] - y.mean()) < 1e-4 * sd
    errors = found.standard_errors["within"] / y.var(), found.standard_errors["mean"] / y.std()
    assert errors == pytest.approx((0.1, 200**-0.5), rel=1e-3)
