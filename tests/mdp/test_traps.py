"""Models on which solvers are known to go silently wrong."""

import numpy as np
import pytest

import growinv as gi
from tests.mdp.brute_force import METHODS


def chain(matrix, reward, **options):
    return gi.MDP.from_arrays([matrix], np.array(reward, float)[:, None], **options)


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.mark.parametrize("reward", [0.0, 0.1, -7e5])
@pytest.mark.parametrize("criterion", [gi.Discounted(0.99), gi.Average(), gi.FiniteHorizon(9)])
def test_ties_go_to_the_lowest_action(method, criterion, reward):
    P = np.random.default_rng(0).dirichlet(np.ones(12), (3, 12))
    solution = gi.solve(gi.MDP.from_arrays(P, np.full((12, 3), reward)), criterion, method=method)
    assert solution.converged
    assert not solution.policy.any()


@pytest.mark.parametrize("factor", [0.0, 0.999, 0.9999, 0.999999])
def test_a_factor_near_one(method, factor):
    solution = gi.solve(chain([[1]], [1]), gi.Discounted(factor), tol=1e-6, method=method)
    assert abs(solution.values[0] - 1 / (1 - factor)) <= solution.error_bound <= 1e-6


def test_a_periodic_chain(method):
    mdp = chain([[0, 1], [1, 0]], [1, 0])
    assert gi.solve(mdp, gi.Average(), method=method).gain == pytest.approx(0.5, abs=1e-9)
    solution = gi.solve(mdp, gi.Discounted(0.9999), tol=1e-6, method=method)
    np.testing.assert_allclose(solution.values, np.array([1, 0.9999]) / (1 - 0.9999**2), atol=1e-6)


def test_two_chains_have_a_gain_each(method):
    solution = gi.solve(chain(np.eye(2), [1, 0]), gi.Average(), method=method)
    np.testing.assert_allclose(solution.gains, [1, 0], atol=1e-12)
    assert solution.gain is None
    assert solution.to_frame().gain.tolist() == pytest.approx([1, 0])


def test_a_rare_way_to_a_better_chain_is_found(method):
    rows = [[1, 0], [1 - 1e-7, 1e-7], [0, 1]]
    mdp = gi.MDP.from_pairs([0, 0, 1], [0, 1, 0], [1, 0, 2], rows)
    solution = gi.solve(mdp, gi.Average(), tol=1e-6, method=method)
    np.testing.assert_allclose(solution.gains, 2, atol=1e-6)
    assert solution.policy[0] == 1


def test_a_total_until_absorption(method):
    solution = gi.solve(chain([[0, 1], [0, 1]], [-1, 0]), gi.Total(), method=method)
    assert solution.values.tolist() == [-1, 0]


def test_waiting_for_free_never_replaces_collecting(method):
    mdp = gi.MDP.from_pairs([0, 0, 1], [0, 1, 0], [0, 5, 0], [[1, 0], [0, 1], [0, 1]])
    solution = gi.solve(mdp, gi.Total(), method=method)
    assert (solution.policy[0], solution.values[0]) == (1, 5)
    assert gi.solve(mdp.with_rewards([0, -5, 0]), gi.Total(), method=method).values[0] == 0


def test_terminal_values_of_absorbing_states():
    mdp = chain([[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]], [1, 0, 0])
    for terminal in ([10, -4], [0, 10, -4]):
        assert gi.solve(mdp, gi.Total(terminal=terminal)).values.tolist() == [4, 10, -4]
    with pytest.raises(gi.ModelError, match="state 0 has a terminal value but is not absorbing"):
        gi.solve(mdp, gi.Total(terminal=[1, 10, -4]))


def test_an_unbounded_total_is_refused(method):
    earning = gi.MDP.from_pairs([0, 0, 1], [0, 1, 0], [5, 1, 0], [[0, 1], [1, 0], [0, 1]])
    with pytest.raises(gi.ModelError, match="unbounded: a cycle through state 0, action 1"):
        gi.solve(earning, gi.Total(), method=method)
    with pytest.raises(gi.ModelError, match=r"unbounded: a cycle through state 1"):
        gi.solve(chain(np.eye(2), [0, 1]), gi.Total(), method=method)
    with pytest.raises(gi.ModelError, match=r"no absorbing state.*use Average"):
        gi.solve(chain([[0, 1], [1, 0]], [0, -1]), gi.Total(), method=method)


def test_a_state_that_cannot_rest_is_worth_minus_infinity(method, tmp_path):
    rows = [[0, 0.1, 0.9], [0, 0, 1], [0, 1, 0], [0, 0, 1]]
    mdp = gi.MDP.from_pairs([0, 0, 1, 2], [0, 1, 0, 0], [-1, -4, -2, 0], rows)
    solution = gi.solve(mdp, gi.Total(), method=method)
    assert solution.values.tolist() == [-4, -np.inf, 0]
    assert solution.action_values.tolist() == [-np.inf, -4, -np.inf, 0]
    assert gi.solve(mdp, gi.Total(), start=solution).policy[0] == 1
    assert gi.evaluate(mdp, [0, 0, 0], gi.Total()).values[0] == -np.inf
    gi.io.save_solution(solution, tmp_path / "saved")
    assert gi.io.load_solution(tmp_path / "saved").values[1] == -np.inf


@pytest.mark.parametrize("criterion", [gi.Discounted(0.9), gi.Average(), gi.Average(per="milk")])
def test_a_cycle_without_duration_or_output_is_refused(criterion):
    rows, amount = [[0, 1], [1, 0], [1, 0]], [0, 0, 1]
    mdp = gi.MDP.from_pairs([0, 1, 1], [0, 0, 1], [1, 1, 1], rows, amount, {"milk": amount})
    with pytest.raises(gi.ModelError, match=r"a cycle with no (duration|'milk') .* state 0"):
        gi.solve(mdp, criterion)
    assert gi.evaluate(mdp, [0, 1], criterion).converged
    assert gi.solve(mdp.with_rewards([1, -np.inf, 1]), criterion).policy.tolist() == [0, 1]


def test_a_cycle_without_duration_that_ends_by_chance(method):
    mdp = chain([[0, 1, 0], [0.99, 0, 0.01], [1, 0, 0]], [1, 1, 0], duration=[[0], [0], [1]])
    assert gi.solve(mdp, gi.Average(), tol=1e-8, method=method).gain == pytest.approx(200)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_default_tolerance_follows_the_rewards(method, scale):
    rng = np.random.default_rng(1)
    P, R = rng.dirichlet(np.full(20, 0.2), (3, 20)), rng.random((20, 3))
    exact = gi.solve(gi.MDP.from_arrays(P, R), gi.Discounted(0.95), tol=1e-11)
    R[np.arange(20), (exact.policy + 1) % 3] = -1e15
    solution = gi.solve(gi.MDP.from_arrays(P, scale * R), gi.Discounted(0.95), method=method)
    np.testing.assert_allclose(solution.values / scale, exact.values, rtol=1e-8)


def test_stopping_short_warns():
    mdp = chain([[0, 1], [1, 0]], [1, 0])
    with pytest.warns(gi.ConvergenceWarning, match="max_iterations"):
        short = gi.solve(mdp, gi.Discounted(0.99), method="value_iteration", max_iterations=5)
    with pytest.warns(gi.ConvergenceWarning, match="rounding"):
        fine = gi.solve(mdp, gi.Discounted(0.99), tol=1e-20)
    assert not short.converged
    assert not fine.converged
    assert "NOT CONVERGED" in repr(short)
    assert np.abs(short.values - fine.values).max() <= short.error_bound
