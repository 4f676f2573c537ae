"""Models large enough for the fast paths, against QuantEcon and closed forms."""

import multiprocessing
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import growinv as gi
from benchmarks import problems
from tests.mdp.brute_force import METHODS

RATE = gi.Discounted(0.99)
SMALL = (30, 2, 24)


def seasons(n_seasons=12, width=60):
    rng, n = np.random.default_rng(0), n_seasons * width
    state, action = np.divmod(np.arange(2 * n), 2)
    rows = np.zeros((2 * n, n_seasons, width))
    rows[np.arange(2 * n), (state // width + 1) % n_seasons] = rng.dirichlet(
        np.full(width, 0.3), 2 * n
    )
    return state, action, rng.random(2 * n), sp.csr_array(rows.reshape(2 * n, n))


def bus_engine(n=1300):
    """Mileage may stay as it is, so every state is on a cycle of its own."""
    keep = sp.diags_array([0.35, 0.6, 0.05], offsets=[0, 1, 2], shape=(n, n)).tolil()
    keep[-2, -1], keep[-1, -1] = 0.65, 1
    mdp = gi.MDP.from_arrays(
        [keep, keep[[0] * n]], np.column_stack([-0.01 * np.arange(n), np.full(n, -9)])
    )
    return mdp.to_pairs()


CASES = {
    "replacement": (lambda: problems.replacement(*SMALL), "renewal"),
    "loss": (lambda: problems.replacement(*SMALL, loss=0.02), "renewal"),
    "shuffled": (lambda: problems.shuffled(problems.replacement(*SMALL, loss=0.02)), "renewal"),
    "unrepeated": (lambda: problems.unrepeated(problems.replacement(*SMALL, loss=0.1)), "renewal"),
    "hierarchy": (lambda: problems.hierarchy(*SMALL).to_pairs(), "renewal"),
    "seasons": (lambda: problems.shuffled(seasons()), "renewal"),
    "bus": (lambda: problems.shuffled(bus_engine()), "renewal"),
    "garnet": (lambda: problems.garnet(500), "policy_iteration"),
    "wide": (lambda: problems.garnet(600, 8, 25), "modified_policy_iteration"),
    "dense": (lambda: problems.dense(200, 6), "modified_policy_iteration"),
}


@pytest.mark.parametrize("case", CASES)
def test_every_method_agrees_with_quantecon(case):
    markov = pytest.importorskip("quantecon.markov")
    make, chosen = CASES[case]
    state, action, reward, transitions = problem = make()
    peer = markov.DiscreteDP(reward, transitions, 0.99, state, action).solve("pi")
    mdp = gi.MDP.from_pairs(*problem)
    assert gi.solve(mdp, RATE).method == chosen
    for method in METHODS[: -1 if transitions.size > 30_000 else None]:
        solution = gi.solve(mdp, RATE, tol=1e-7, method=method)
        assert np.abs(solution.values - peer.v).max() <= solution.error_bound + 1e-11 <= 1.1e-7
        np.testing.assert_array_equal(solution.policy, peer.sigma)


@pytest.mark.parametrize("case", CASES)
def test_gains_agree_with_a_dense_solve_of_the_chain(case):
    *_, reward, transitions = problem = CASES[case][0]()
    duration = np.random.default_rng(0).uniform(0.5, 2, reward.size)
    mdp = gi.MDP.from_pairs(*problem, duration)
    best = gi.solve(mdp, gi.Average(), tol=1e-9)
    pairs = mdp.pair_index(np.arange(mdp.n_states), best.policy)
    chain = sp.csr_array(transitions)[pairs].toarray()
    limit = np.linalg.solve((np.eye(len(chain)) - chain + 1).T, np.ones(len(chain)))
    assert best.gain == pytest.approx(limit @ reward[pairs] / (limit @ duration[pairs]), abs=2e-9)
    advantage = reward - best.gain * duration + transitions @ best.values - best.values[mdp.state]
    assert advantage.max() < 1e-8
    np.testing.assert_allclose(mdp.long_run(best.policy).probabilities, limit, atol=1e-11)
    other = gi.solve(mdp, gi.Average(), tol=1e-9, method="policy_iteration")
    assert other.gain == pytest.approx(best.gain, abs=2e-9)


def test_replacement_is_compact_and_takes_few_sweeps():
    *_, reward, transitions = problem = problems.replacement(60, 3, 60)
    mdp = gi.MDP.from_pairs(*problem)
    cold = gi.solve(mdp, RATE, tol=1e-6)
    assert mdp.nbytes <= 12 * transitions.nnz / 4
    assert cold.iterations <= 7
    repriced = mdp.with_rewards(1.01 * reward + 0.01 * (mdp.action == 2))
    expected = gi.solve(repriced, RATE)
    warm = gi.solve(repriced, RATE, start=cold)
    assert warm.iterations < expected.iterations
    for solution in (warm, gi.solve(repriced, RATE, start=cold.values)):
        np.testing.assert_allclose(solution.values, expected.values, atol=1e-6)


@pytest.fixture(scope="module")
def large():
    return [problems.hierarchy(20, 5, 300), gi.MDP.from_pairs(*problems.garnet(20_001, 3, 6))]


def test_the_answer_is_the_same_at_any_thread_count(large):
    for mdp in large:
        one, many = (gi.solve(mdp, RATE, threads=threads) for threads in (1, 1000))
        np.testing.assert_array_equal(one.values, many.values)
        np.testing.assert_array_equal(one.policy, many.policy)


@pytest.mark.parametrize("criterion", [RATE, gi.Average()])
@pytest.mark.parametrize("method", ["auto", "policy_iteration"])
def test_a_large_random_model_satisfies_its_equations(large, criterion, method):
    _, _, reward, transitions = large[1].to_pairs()
    solution = gi.solve(large[1], criterion, tol=1e-9, method=method)
    onward = getattr(criterion, "factor", 1) * (transitions @ solution.values)
    backed_up = (reward - (solution.gain or 0) + onward).reshape(-1, 3).max(1)
    np.testing.assert_allclose(backed_up, solution.values, atol=2e-9, rtol=0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.posix
def test_solving_from_threads_and_in_a_forked_child(large):
    expected = gi.solve(large[0], RATE).values
    with ThreadPoolExecutor(3) as pool:
        for solution in pool.map(gi.solve, [large[0]] * 3, [RATE] * 3):
            np.testing.assert_array_equal(solution.values, expected)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(gi.solve, (large[0], RATE)).get(timeout=120)
    np.testing.assert_array_equal(forked.values, expected)


@pytest.mark.posix
def test_an_interrupt_stops_a_long_solve(large):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            gi.solve(large[1], gi.FiniteHorizon(3000))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_a_long_random_walk_is_solved_without_going_dense():
    n = 100_000
    walk = sp.diags_array([0.5, 0.5], offsets=[-1, 1], shape=(n, n)).tolil()
    walk[0, :2], walk[-1, -2:] = [1, 0], [0, 1]
    position = np.arange(n)
    inside = (position > 0) & (position < n - 1)
    mdp = gi.MDP.from_arrays([walk], np.where(inside, 1.0, 0)[:, None])
    solution = gi.solve(mdp, gi.Total(), tol=1e5)
    assert np.abs(solution.values - position * (n - 1 - position)).max() <= solution.error_bound
    gains = gi.solve(mdp.with_rewards(position == n - 1), gi.Average(), tol=1e-4).gains
    np.testing.assert_allclose(gains, position / (n - 1), atol=1e-7)


def test_shortest_paths_on_a_grid():
    side = 30
    state, action = np.divmod(np.arange(4 * side**2), 4)
    row, column = np.divmod(state, side)
    to_row = np.clip(row + np.array([1, -1, 0, 0])[action], 0, side - 1)
    to = side * to_row + np.clip(column + np.array([0, 0, 1, -1])[action], 0, side - 1)
    cost = np.random.default_rng(0).uniform(1, 9, state.size) * (state > 0)
    moves = sp.csr_array((np.ones(to.size), to * (state > 0), np.arange(to.size + 1)))
    edges = sp.csr_array((cost[to != state], (to[to != state], state[to != state])))
    expected = sp.csgraph.dijkstra(edges, indices=0)
    mdp = gi.MDP.from_pairs(state, action, -cost, moves)
    for method in METHODS:
        np.testing.assert_allclose(-gi.solve(mdp, gi.Total(), method=method).values, expected)


def test_a_distant_better_gain_is_found_in_few_iterations():
    n = 3000
    state, action = np.divmod(np.arange(2 * n), 2)
    moves = sp.eye_array(n, format="csr")[np.clip(state + 2 * action - 1, 0, n - 1)]
    mdp = gi.MDP.from_pairs(state, action, 0.1 * (state == 0) + (state == n - 1), moves)
    solution = gi.solve(mdp, gi.Average(), method="policy_iteration")
    assert solution.gain == pytest.approx(1)
    assert solution.iterations < 10


def test_a_model_compiled_in_parts_is_whole_and_names_its_faults():
    *arrays, transitions = problems.replacement(30, 5, 150, loss=0.02)
    assert abs(gi.MDP.from_pairs(*arrays, transitions).to_pairs()[3] - transitions).max() < 1e-15
    transitions.data[-1] = -1
    with pytest.raises(gi.ModelError, match="state 22499, action 2 has probability -1"):
        gi.MDP.from_pairs(*arrays, transitions)
