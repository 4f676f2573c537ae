"""The filter against statsmodels and simdkalman, keeping filtered means and covariances."""

import numpy as np

from growinv.bayes import DLM

from ..bench_bayes import gappy_series, random_dlm
from ._measure import best_in_turns, show


def statsmodels_filters(dlm: DLM, y):
    """Its multivariate and its univariate method, storing nothing that was not asked for."""
    from statsmodels.tsa.statespace import kalman_filter as kf

    unwanted = (
        kf.MEMORY_NO_FORECAST | kf.MEMORY_NO_PREDICTED | kf.MEMORY_NO_GAIN
        | kf.MEMORY_NO_SMOOTHING | kf.MEMORY_NO_STD_FORECAST | kf.MEMORY_NO_LIKELIHOOD
    )  # fmt: skip
    for method in (kf.FILTER_CONVENTIONAL, kf.FILTER_UNIVARIATE):
        peer = kf.KalmanFilter(dlm.n_obs, dlm.n_states, filter_method=method)
        peer.set_conserve_memory(unwanted)
        peer.bind(y[0])
        peer["selection"] = np.eye(dlm.n_states)
        for name in ("transition", "design", "state_cov", "obs_cov"):
            peer[name] = np.array(getattr(dlm, name))
        peer.initialize_known(np.array(dlm.mean), np.array(dlm.cov))

        def run(peer=peer):
            # The compiled loop alone: the public filter() also copies every array.
            result = peer._filter()
            return np.asarray(result.filtered_state).T, np.asarray(result.filtered_state_cov).T

        yield run


def simdkalman_filters(dlm: DLM, y):
    import simdkalman

    peer = simdkalman.KalmanFilter(dlm.transition, dlm.state_cov, dlm.design, dlm.obs_cov)

    def run():
        states = peer.compute(
            y, 0, dlm.mean, dlm.cov, smoothed=False, filtered=True, observations=False
        ).filtered.states
        return states.mean, states.cov

    yield run


def compare(name, filters, series, steps, n, p, target):
    dlm, y = random_dlm(n, p), gappy_series(series, steps, p)
    ours, peers = dlm.filter(y), list(filters(dlm, y))
    for run in peers:
        means, covs = run()
        assert np.abs(means - ours.means).max() < 1e-8
        assert np.abs(covs - ours.covs).max() < 1e-8
    runs = [lambda: dlm.filter(y), lambda: dlm.filter(y, threads=1), *peers]
    seconds, single, *times = best_in_turns(runs, 3)
    show(
        f"{series:,} x {steps:,} steps, {n} states, {p} obs: {name} / ours",
        min(times) / seconds,
        at_least=target,
        detail=f"{1e3 * min(times):.0f} / {1e3 * seconds:.1f} ms; one thread {1e3 * single:.1f} ms",
    )


if __name__ == "__main__":
    for n, p, target in ((2, 1, 5), (8, 3, 3)):
        compare("statsmodels", statsmodels_filters, 1, 100_000, n, p, target)
        compare("simdkalman", simdkalman_filters, 20_000, 12, n, p, target)
