"""Models large enough for each path of policy iteration, against Howard's method in SciPy."""

import signal

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import growinv as gi
from benchmarks import field, problems


def on_a_grid(side, criterion, change):
    """The plain grid as arrays [state, action, outcome], after `change` has had its way."""
    row, column = np.divmod(np.arange(side**2), side)
    steps = [(row - 1, column), (row, column + 1), (row + 1, column), (row, column - 1)]
    moves = np.column_stack([np.ravel_multi_index(to, (side, side), mode="clip") for to in steps])
    successors = moves[:, (np.arange(4)[:, None] + [0, 1, 3]) % 4]
    successors[-1], reward = (
        side**2 - 1,
        -np.ones(moves.shape) * (row + column < 2 * side - 2)[:, None],
    )
    chances = np.array([0.8, 0.1, 0.1])
    change(successors, chances, reward, np.random.default_rng(1).random(side**2) < 0.05)
    return field._pairs(successors, chances, reward), criterion


def pits(successors, chances, reward, marked):
    marked[-1] = False
    successors[marked], reward[marked] = successors[-1], -300


def lake(successors, chances, reward, marked):
    """The chance of crossing the ice, where many moves are free and lead nowhere."""
    marked[-1], chances[:] = True, 1 / 3
    reward[:] = (successors == marked.size - 1).mean(2) * ~marked[:, None]
    successors[marked] = np.flatnonzero(marked)[:, None, None]


def restart(successors, chances, reward, marked):
    successors[-1], reward[-1] = 0, 100


def drift(successors, chances, reward, marked):
    """So little control that neither sweeps nor BiCGSTAB get far."""
    successors[:-1, :, 2] = np.roll(successors[:-1, :, 0], 2, axis=1)
    chances[:] = 0.34, 0.33, 0.33


def layers(criterion, count=60, size=20):
    """A chain of small components."""
    rng, n = np.random.default_rng(0), count * size
    successors = (np.arange(n) // size * size)[:, None, None] + rng.integers(0, size, (n, 3, 3))
    successors[:, :, 0] = np.minimum(successors[:, :, 0] + size, n - 1)
    reward = -rng.random((n, 3))
    successors[-1], reward[-1] = n - 1, 0
    return field._pairs(successors, np.array([0.05, 0.5, 0.45]), reward), criterion


def rounds(length=2500):
    """Certain moves, but for one coin that may begin it all again."""
    here = np.arange(length + 1)[:, None, None]
    successors = np.minimum(here + np.array([1, 2])[:, None], length - 1).repeat(2, axis=2)
    reward = np.random.default_rng(0).integers(0, 2, (length + 1, 2)) * 1.0
    successors[-2], successors[-1], reward[-1] = [0, length], length, 0
    return field._pairs(successors, np.array([0.5, 0.5]), reward), "total"


MODELS = {
    "growth": lambda: field.growth(150),
    "aiyagari": lambda: field.aiyagari(60, 5),
    "savings": lambda: field.savings(30, 17),
    "long savings": lambda: (field.savings(130, 17)[0], 0.9999),
    "savings for ever": lambda: (field.savings(130, 17)[0], "average"),
    "inventory": lambda: field.inventory(90),
    "mccall": lambda: field.mccall(220),
    "reservoir": lambda: field.reservoir(20, 3, 12),
    "maintenance": lambda: field.maintenance(4, 5),
    "perishable": lambda: field.perishable(2, 2, 7),
    "queue": lambda: field.queue(700),
    "seasonal": lambda: field.seasonal(12, 100),
    "grid": lambda: field.grid(70),
    "maze": lambda: field.grid(60, 0.3, "total"),
    "car": lambda: field.mountain_car(60),
    "pits": lambda: on_a_grid(50, "total", pits),
    "lake": lambda: on_a_grid(20, "total", lake),
    "discounted lake": lambda: on_a_grid(50, 0.99, lake),
    "restart": lambda: on_a_grid(30, "average", restart),
    "drift": lambda: on_a_grid(50, "total", drift),
    "layers": lambda: layers("total"),
    "discounted layers": lambda: layers(0.999, 8, 200),
    "rounds": rounds,
}


def worth(problem, criterion, pairs):
    """The values of the policy that takes `pairs`, and its gain."""
    reward, chain = problem[2][pairs], sp.csr_array(problem[3])[pairs]
    one = sp.eye_array(pairs.size)
    if criterion == "average":
        system = sp.hstack([np.ones((pairs.size, 1)), sp.csc_array(one - chain)[:, 1:]])
        values = spsolve(sp.csc_array(system), reward)
        return np.append(0, values[1:]), values[0]
    earns = sp.csgraph.dijkstra(chain.T, indices=np.flatnonzero(reward), min_only=True) < np.inf
    factor = earns * (1.0 if criterion == "total" else criterion)
    return spsolve(sp.csc_array(one - sp.diags_array(factor) @ chain), reward), 0.0


def optimum(problem, criterion, pairs):
    state, _, reward, rows = problem
    first = np.searchsorted(state, np.arange(pairs.size))
    for _ in range(100):
        values, gain = worth(problem, criterion, pairs)
        merit = reward + (1 if isinstance(criterion, str) else criterion) * (rows @ values)
        best = np.lexsort((-merit, state))[first]
        better = merit[best] > merit[pairs] + 1e-13 * np.abs(values).max()
        if not better.any():
            return gain if criterion == "average" else values
        pairs = np.where(better, best, pairs)
    raise AssertionError("Howard's method did not end")


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_is_within_the_bound(name, shuffle):
    problem, criterion = MODELS[name]()
    problem = problems.shuffled(problem) if shuffle else problem
    mdp, asked = gi.MDP.from_pairs(*problem), field.criterion(criterion)
    solution = gi.solve(mdp, asked, tol=1e-6, method="policy_iteration" if shuffle else "auto")
    right = optimum(problem, criterion, mdp.pair_index(np.arange(mdp.n_states), solution.policy))
    again = gi.solve(mdp, asked, tol=1e-6, start=solution)
    for found in (solution, again, gi.evaluate(mdp, solution.policy, asked, tol=1e-6)):
        result = found.gain if criterion == "average" else found.values
        allowed = solution.error_bound + found.error_bound * (found is not solution)
        assert found.converged
        assert np.abs(result - right).max() <= allowed + 1e-11 * np.abs(right).max()


@pytest.mark.parametrize("name", ["maze", "car", "pits", "layers", "rounds", "drift"])
def test_a_plain_total_needs_no_careful_solve(name, monkeypatch):
    monkeypatch.setattr("growinv.mdp._total.solve_total", None)
    assert gi.solve(gi.MDP.from_pairs(*MODELS[name]()[0]), gi.Total()).converged


@pytest.mark.parametrize("name", ["grid", "savings", "maze", "queue"])
@pytest.mark.filterwarnings("ignore::growinv.ConvergenceWarning")
def test_the_bound_holds_when_the_solve_is_cut_short(name):
    problem, criterion = MODELS[name]()
    mdp, asked = gi.MDP.from_pairs(*problem), field.criterion(criterion)
    right = gi.solve(mdp, asked)
    for short in (gi.solve(mdp, asked, max_iterations=1), gi.solve(mdp, asked, tol=0.5)):
        error = short.values - right.values if short.gain is None else short.gain - right.gain
        assert np.abs(error).max() <= short.error_bound + right.error_bound


def test_forbidden_pairs_and_durations_count_in_sweeps():
    (state, action, reward, rows), _ = field.grid(50)
    rng = np.random.default_rng(0)
    duration, kept = rng.uniform(0.5, 2, state.size), (action != 1) | (rng.random(state.size) < 0.7)
    barred = gi.MDP.from_pairs(state, action, np.where(kept, reward, -np.inf), rows, duration)
    without = gi.MDP.from_pairs(state[kept], action[kept], reward[kept], rows[kept], duration[kept])
    for criterion in (gi.Discounted(0.99), gi.Total()):
        expected = gi.solve(without, criterion, method="gauss_seidel").values
        np.testing.assert_allclose(gi.solve(barred, criterion).values, expected, atol=1e-6)


def test_ties_go_to_the_lowest_action_in_large_models():
    for name in ("maze", "layers", "growth", "rounds", "queue"):
        (state, action, reward, rows), criterion = MODELS[name]()
        twice, last = np.tile(np.arange(state.size), 2), action.max()
        nudged = np.append(reward, reward * (1 + 2e-16 * np.sign(reward)))
        copies = np.append(action, action + last + 1)
        mdp = gi.MDP.from_pairs(state[twice], copies, nudged, rows[twice])
        assert gi.solve(mdp, field.criterion(criterion)).policy.max() <= last


def test_shared_rows_are_stored_once_and_come_back_whole():
    *_, rows = problem = field.savings(40, 9)[0]
    mdp = gi.MDP.from_pairs(*problem)
    assert mdp.nbytes < 20 * mdp.n_pairs
    assert abs(mdp.to_pairs()[3] - rows).max() < 1e-15
    policy = gi.solve(mdp, gi.Discounted(0.98)).policy
    shares, chain = mdp.long_run(policy).probabilities, rows[mdp.pair_index(range(360), policy)]
    np.testing.assert_allclose(shares @ chain, shares, atol=1e-12)
    visits = np.bincount(
        mdp.simulate(policy, 2000, paths=50).states[:, 200:].ravel(), minlength=360
    )
    np.testing.assert_allclose(visits / visits.sum(), shares, atol=0.02)


@pytest.mark.parametrize(
    ("part", "entry", "message"),
    [("data", -1, "has probability -1"), ("data", 0.9, "sum to"), ("indices", 999, "state 999")],
)
def test_a_fault_among_shared_rows_is_named(part, entry, message):
    state, action, _, rows = problem = field.savings(40, 9)[0]
    getattr(rows, part)[rows.indptr[5001] - 1] = entry
    with pytest.raises(
        gi.ModelError, match=f"state {state[5000]}, action {action[5000]} .*{message}"
    ):
        gi.MDP.from_pairs(*problem)


def test_terminal_values_are_found_behind_a_shared_row():
    n = 3000
    here = np.arange(n)
    starts, columns = 2 * np.arange(n + 1), np.column_stack([np.minimum(here + 1, n - 1)] * 2)
    moves = sp.csr_array((np.full(2 * n, 0.5), columns.ravel(), starts), (n, n))
    state, action = np.divmod(np.arange(8 * n), 8)
    mdp = gi.MDP.from_pairs(state, action, -(1.0 + action) * (state < n - 1), moves[state])
    values = gi.solve(mdp, gi.Total(terminal=[7.0])).values
    np.testing.assert_allclose(values, 7 - (n - 1 - here))


@pytest.mark.posix
def test_an_interrupt_stops_policy_iteration():
    mdp = gi.MDP.from_pairs(*on_a_grid(200, "total", drift)[0])
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            gi.solve(mdp, gi.Total())
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_waits_too_long_for_doubles_go_to_the_careful_solve_soon():
    rng, n = np.random.default_rng(0), 1200
    successors = np.clip(np.arange(n)[:, None, None] + rng.integers(-2, 3, (n, 4, 2)), 0, n - 1)
    chances = rng.dirichlet([0.2, 0.2], (n, 4))
    mdp = gi.MDP.from_pairs(*field._pairs(successors, chances, rng.normal(size=(n, 4))))
    solution = gi.solve(mdp, gi.Average())
    assert solution.converged
    assert solution.iterations < 300
