import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import growinv as gi
from benchmarks import problems
from growinv.mdp import _flat

GOOD = {
    "state": [0, 1, 1],
    "action": [0, 0, 2],
    "reward": [1, 2, 3],
    "transitions": [[0.5, 0.5], [1, 0], [0, 1]],
}
NINE = gi.Discounted(0.9)


def tampered(form="csr", **arrays):
    matrix = sp.csr_array(np.array(GOOD["transitions"])).asformat(form)
    for name, values in arrays.items():
        getattr(matrix, name)[:] = values
    return matrix


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transitions": [[0.5, 0.5], [1, 0], [0, 0.9]]}, "state 1, action 2 sum to 0.9"),
        ({"transitions": [[0.5, 0.5], [1, 0], [0, 0]]}, "state 1, action 2 sum to 0,"),
        ({"transitions": [[1.5, -0.5], [1, 0], [0, 1]]}, "state 0, action 0 has probability -0.5"),
        ({"transitions": [[0.5, 0.5], [1, np.nan], [0, 1]]}, "action 0 has probability nan"),
        ({"transitions": [[0.5, 0.5], [1, np.inf], [0, 1]]}, "state 1, action 0 sum to inf"),
        ({"transitions": [[0.5, 0.5], [1], [0, 1]]}, "rectangular"),
        ({"transitions": np.ones((3, 1), complex)}, "real numbers"),
        ({"transitions": tampered(indices=[0, 1, 0, 7])}, "action 2 leads to state 7"),
        ({"transitions": tampered(indices=[1, 0, -1, 1])}, "leads to state -1"),
        ({"transitions": tampered(indptr=[0, 2, 99, 4])}, "indptr"),
        ({"transitions": tampered("csc", indices=[0, 1, 0, 99])}, "not a valid sparse"),
        ({"transitions": tampered("coo", row=[0, 0, 1, 99])}, "not a valid sparse"),
        ({"transitions": sp.csr_array((3, 10**9))}, "state 2 has no action"),
        ({"state": [0, 1, 2]}, r"state\[2\] is 2"),
        ({"state": [0, 0.5, 1]}, r"state\[1\] is 0.5"),
        ({"state": [0, 1]}, "3 rows"),
        ({"action": [0, -1, 2]}, r"action\[1\] is -1"),
        ({"action": [0, 2, 2]}, "state 1, action 2 is given twice"),
        ({"state": [1, 1, 1], "action": [0, 1, 2]}, "state 0 has no action"),
        ({"reward": [-np.inf, 2, 3]}, "state 0 has no action"),
        ({"reward": [1, 2, np.nan]}, "reward is nan for state 1, action 2"),
        ({"reward": [1, np.inf, 3], "state": [1, 0, 1]}, "reward is inf for state 0, action 0"),
        ({"reward": np.ma.masked_equal([1, 2, 3], 2)}, "masked"),
        ({"duration": [1, -1, 1]}, "duration is -1.0 for state 1, action 0"),
        ({"quantities": {"milk": [1, 2]}}, "quantity 'milk' has shape"),
        ({"action_names": ["a", "b"]}, "action 2 has no name"),
    ],
)
def test_bad_models_are_refused_by_name(change, message):
    with pytest.raises(gi.ModelError, match=message):
        gi.MDP.from_pairs(**GOOD | change)


@pytest.mark.parametrize(("entry", "message"), [(-0.1, "-0.1"), (np.nan, "nan"), (0.3, "1.1")])
def test_bad_full_rows_are_refused_by_name(entry, message):
    P = np.full((2, 5, 5), 0.2)
    P[1, 3, 4] = entry
    with pytest.raises(gi.ModelError, match=f"state 3, action 1 .*{message}"):
        gi.MDP.from_arrays(P, np.zeros((5, 2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: gi.Discounted(1.0), "below 1"),
        (lambda m: gi.Discounted(np.nan), "nan"),
        (lambda m: gi.Discounted(0.9, rate=0.1), "either"),
        (lambda m: gi.Discounted(rate=0), "positive"),
        (lambda m: gi.FiniteHorizon(0), "stages"),
        (lambda m: gi.solve(m, gi.FiniteHorizon(10**14)), "GB of memory"),
        (lambda m: gi.solve(m, gi.FiniteHorizon(2, terminal=[1, 2, 3])), "terminal has shape"),
        (lambda m: gi.solve(m, 0.9), "criterion"),
        (lambda m: gi.solve(m, gi.Average(per="milk")), "no quantity 'milk'"),
        (lambda m: gi.solve(m, NINE, method="pi"), "policy_iteration"),
        (lambda m: gi.solve(m, NINE, tol=0), "tol"),
        (lambda m: gi.solve(m, NINE, threads=0), "threads"),
        (lambda m: gi.solve(m, NINE, start=[0, np.nan]), "start is nan for state 1"),
        (lambda m: gi.evaluate(m, [0, 1], NINE), "action 1 in state 1"),
        (lambda m: gi.evaluate(m, [0], NINE), "each of 2 states"),
        (lambda m: m.simulate([0, 0], 3, start=2), "start is 2"),
        (lambda m: m.pair_index(5, 0), "state is 5"),
        (lambda m: gi.MDP.from_arrays(np.ones((3, 2, 2)) / 2, np.ones((3, 2))), r"\(2, 3\)"),
        (lambda m: gi.MDP.from_arrays(np.ones((2, 3, 2)) / 2, np.ones((2, 3))), "actions, states"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(gi.ModelError, match=message):
        call(gi.MDP.from_pairs(**GOOD))


@pytest.mark.parametrize("n", [3, 6])
def test_rows_that_nearly_sum_to_one_are_rescaled(n):
    mdp = gi.MDP.from_arrays(np.full((1, n, n), 0.33333334 * 3 / n), np.ones((n, 1)))
    np.testing.assert_allclose(gi.solve(mdp, gi.Discounted(0.9999)).values, 1e4, rtol=1e-11)


def unsorted(matrix):
    """Each row backwards, and each entry split in two."""
    order = np.repeat(np.lexsort((-matrix.indices, matrix.tocoo().row)), 2)
    arrays = (matrix.data[order] / 2, matrix.indices[order], 2 * matrix.indptr)
    return sp.csr_array(arrays, matrix.shape)


def wide_indices(matrix):
    matrix = sp.csr_array(matrix, copy=True)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "form",
    [
        *(sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dok_array, sp.bsr_array),
        *(sp.dia_array, unsorted, wide_indices),
        lambda m: m.astype(np.float32),
        lambda m: m.toarray(order="F"),
        lambda m: np.repeat(m.toarray(), 2, axis=1)[:, ::2],
        lambda m: m.todense(),
    ],
)
def test_any_format_gives_the_same_answer_and_is_left_alone(form):
    state, action, reward, matrix = problems.replacement(5, 1, 18, loss=0.1)
    expected = gi.solve(gi.MDP.from_pairs(state, action, reward, matrix), NINE)
    given, strided = form(matrix), np.repeat(reward, 2)[::2]
    strided.flags.writeable = False
    before = pickle.dumps(given)
    mdp = gi.MDP.from_pairs(state.astype(np.uint8), action.astype(float), strided, given)
    assert pickle.dumps(given) == before
    np.testing.assert_allclose(gi.solve(mdp, NINE).values, expected.values, rtol=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 150), st.floats(0.01, 1))
def test_to_pairs_returns_what_was_given(seed, n, density):
    rng = np.random.default_rng(seed)
    state, action = np.divmod(rng.permutation(2 * n), 2)
    rows = rng.integers(1, 3, (2 * n, n)) * (rng.random((2 * n, n)) < density) * 1.0
    rows[np.arange(2 * n), rng.integers(0, n, 2 * n)] = 1
    rows[::3] = rows[0]
    rows /= rows.sum(1, keepdims=True)
    reward = rng.random(2 * n)
    mdp = gi.MDP.from_pairs(state, 7 * action, reward, sp.csr_array(rows) if seed % 2 else rows)
    *arrays, transitions = mdp.to_pairs()
    np.testing.assert_array_equal(arrays, [state, 7 * action, reward])
    np.testing.assert_allclose(transitions.toarray(), rows, rtol=2e-14)
    np.testing.assert_array_equal(mdp.pair_index(state, 7 * action), np.arange(2 * n))
    assert mdp.pair_index(0, 3) == -1


def test_from_arrays_skips_forbidden_actions():
    P = [sp.csr_array([[0.0, 1], [0, 0]]), np.array([[np.nan, 0], [1, 0]])]
    mdp = gi.MDP.from_arrays(P, [[1, -np.inf], [-np.inf, 3]], duration=[[1, 0], [0, 3]])
    assert gi.solve(mdp, gi.Average()).gain == pytest.approx(1)
    assert gi.solve(mdp.with_rewards([[2, 9], [9, 6]]), gi.Average()).gain == pytest.approx(2)


@pytest.mark.parametrize("problem", [problems.garnet(300), problems.dense(20, 3)])
def test_later_changes_to_the_callers_arrays_do_not_reach_the_model(problem):
    *arrays, matrix = (array.copy() for array in problem)
    mdp = gi.MDP.from_pairs(*arrays, matrix)
    before = gi.solve(mdp, NINE)
    arrays += [matrix.data, matrix.indices, matrix.indptr] if sp.issparse(matrix) else [matrix]
    for array in arrays:
        array[:] = 2**30
    for array in mdp.to_pairs()[:3]:
        array[:] = -1
    np.testing.assert_array_equal(gi.solve(mdp, NINE).values, before.values)


@pytest.mark.parametrize("spoil", [np.flip, lambda rows: rows * np.nan])
def test_a_change_to_a_shared_dense_array_is_an_error(monkeypatch, spoil):
    monkeypatch.setattr(_flat, "_LARGEST_COPY", 0)
    *arrays, matrix = problems.dense(200, 3)
    mdp = gi.MDP.from_pairs(*arrays, matrix)
    assert gi.solve(mdp, NINE).converged
    matrix[:] = spoil(matrix.copy())
    with pytest.raises(gi.ModelError, match="changed after"):
        gi.solve(mdp, NINE)


def test_models_and_results_are_frozen_and_picklable():
    mdp = pickle.loads(pickle.dumps(gi.MDP.from_pairs(**GOOD)))
    solution = pickle.loads(pickle.dumps(gi.solve(mdp, NINE)))
    assert solution.action_values[2] == pytest.approx(30)
    assert repr(mdp) == "MDP(2 states, 3 pairs)"
    for array in (solution.values, solution.policy, solution.action_values, mdp.reward):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        solution.gain = 1


def test_quantecons_axes_are_pointed_out():
    Q, R = np.tile(np.eye(4), (4, 1, 1)), np.arange(16.0).reshape(4, 4)
    with pytest.warns(UserWarning, match=r"Q.transpose\(1, 0, 2\)"):
        gi.MDP.from_arrays(Q, R)
    with pytest.raises(gi.ModelError, match=r"Q.transpose\(1, 0, 2\)"):
        gi.MDP.from_arrays(Q[:, :3], R[:, :3])
    with pytest.raises(TypeError, match="from_arrays"):
        gi.MDP(R, Q, 0.9)
    with warnings.catch_warnings(action="error"):
        gi.MDP.from_arrays(Q.transpose(1, 0, 2), R)


@pytest.mark.parametrize("length", range(4, 14))
@pytest.mark.parametrize(
    ("part", "value", "fault"),
    [
        ("data", -0.1, "probability -0.1"),
        ("data", np.nan, "probability nan"),
        ("indices", 40, "leads to state 40"),
        ("indices", -1, "leads to state -1"),
    ],
)
def test_a_fault_is_found_at_every_place_in_a_row(length, part, value, fault):
    """Rows are read four entries at a time."""
    for place in range(length):
        rows = sp.csr_array(np.tile(np.arange(40) < length, (40, 1)) / length)
        getattr(rows, part)[7 * length + place] = value
        with pytest.raises(gi.ModelError, match=f"state 7, action 0 .*{fault}"):
            gi.MDP.from_pairs(np.arange(40), np.zeros(40, int), 1.0, rows)


@pytest.mark.parametrize("seed", range(12))
def test_rows_come_back_as_given(seed):
    """Runs, loose entries, zeros, repeats, and a new animal's states first or anywhere."""
    random, n = np.random.default_rng(seed), 300
    new = np.zeros(n)
    new[random.choice(n if seed % 2 else seed + 2, seed + 1, replace=False)] = 1 / (seed + 1)
    shapes = random.random((5, 14)) * (random.random((5, 14)) < 0.8) + np.eye(14)[0]
    rows = np.zeros((2 * n, n))
    for row, start in zip(rows, random.integers(0, n - 14, 2 * n), strict=True):
        shape, lost = shapes[random.integers(5)], random.choice([0, 0.1, 0.3, 1])
        row[start : start + 14] = (1 - lost) * shape / shape.sum()
        row += lost * new
    given = sp.csr_array(rows + (random.random(rows.shape) < 0.002) * 1e-300)
    given.data[given.data == 1e-300] = 0
    mdp = gi.MDP.from_pairs(*np.divmod(np.arange(2 * n), 2), 1.0, given)
    np.testing.assert_allclose(mdp.to_pairs()[3].toarray(), rows, rtol=1e-14)
