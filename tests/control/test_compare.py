import os
import pickle
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import growinv as gi
from benchmarks.control_numpy import NumpyControl
from benchmarks.control_problems import scalar, synthetic
from growinv.control import STRATEGIES, compare, solve, update


def test_closed_loop_matches_numpy():
    pb = synthetic(3, 1, 2, horizon=4)
    played = compare(pb, paths=12, samples=13, seed=3)
    openings = {name: solve(pb, name, samples=13, seed=3) for name in STRATEGIES}
    gains, controls = NumpyControl(pb).compare(openings, 12, 13, batch=12, seed=3)
    assert np.allclose(played.gains[:4], gains[:4], rtol=1e-9)
    assert np.allclose(played.controls[..., 0], controls, atol=3e-3)


@pytest.mark.parametrize("conjugate", [False, True])
def test_closed_loop_is_solve_and_update(conjugate):
    pb = synthetic(doubt=0.3, noise_observations=5, upper=0.5)
    if conjugate:
        pb = replace(pb, param_cov=np.kron(pb.noise_cov, pb.param_cov[:7, :7]))
    played = compare(pb, ["c", "s", "cc", "ss", "sf"], paths=2, forgetting=0.9)
    assert (played.controls == 0.5).any()
    for i, name in enumerate(played.strategies):
        now = pb
        for t in range(pb.horizon - 1):
            u, y, x = played.controls[i, 1, t], played.states[i, 1, t], played.exogenous[1, t]
            now = update(now, u=u, y=y, x=x, forgetting=0.9)
            if name in ("c", "s"):
                first = {key: getattr(pb, key) for key in ("A", "B", "C", "param_cov", "noise_cov")}
                now = replace(now, **first)
            expected = solve(now, name, max_bound_risk=1).first_control
            assert played.controls[i, 1, t + 1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("observations", [None, 12])
def test_one_period_has_the_expected_gain_of_s(observations):
    pb = synthetic(horizon=1, noise_observations=observations)
    pb = replace(pb, param_cov=np.kron(pb.noise_cov, 50 * pb.param_cov[:7, :7]))
    _, low, high = compare(pb, "s", paths=100_000).gain("s", confidence=0.999)
    assert low < solve(pb, "s").expected_gain < high


def test_exact_dual_control_earns_its_expected_gain_and_leads():
    pb = scalar(2, 1, 5)
    played = compare(pb, ["ss", "m"], paths=40_000)
    _, low, high = played.gain("m", confidence=0.999)
    assert low < solve(pb, "m").expected_gain < high
    assert played.gain("m", over="ss")[1] > 0


def test_paths_depend_on_the_seed_alone():
    pb = synthetic(2, 1, 1, horizon=3)
    one, two = (compare(pb, paths=9, samples=5, threads=threads) for threads in (1, 2))
    assert (one.gains == two.gains).all()
    assert (compare(pb, ["ss"], paths=9).gains == one.gains[3]).all()
    assert (compare(pb, ["ss"], paths=9, seed=1).gains != one.gains[3]).all()


def test_results_are_frozen_picklable_and_readable():
    pb = scalar(3, 1, 1)
    results = [pb, solve(pb, "m"), solve(pb, "sf"), compare(pb, paths=4, samples=16)]
    for result in [*results, gi.control.information_value(pb, "s")]:
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        assert len(repr(copy)) < 600
        assert not any(v.flags.writeable for v in vars(copy).values() if isinstance(v, np.ndarray))
        with pytest.raises(AttributeError):
            copy.horizon = 1


@pytest.mark.parametrize(
    "work",
    [
        lambda: solve(synthetic(horizon=8), "m", measurements=4, samples=7),
        lambda: compare(synthetic(horizon=30), ["sf"], paths=20_000),
    ],
)
@pytest.mark.posix
def test_ctrl_c_stops_long_work(work):
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    start = time.process_time()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert time.process_time() - start < 5
