"""Models too large for fractions, in which small chances or huge penalties decide the answer."""

import numpy as np
import pytest
import scipy.sparse as sp

import growinv as gi
from benchmarks import problems
from benchmarks.problems import walk


@pytest.mark.parametrize("n", [120, 3000, 40_000])
def test_a_walk_between_two_basins_spends_half_its_time_in_each(n):
    upper = np.arange(n) >= n // 2
    P = walk(np.where(upper, 0.7, 0.2), np.where(upper, 0.2, 0.7))
    run = gi.MDP.from_arrays([P], upper * 1.0).long_run(np.zeros(n, int))
    assert run.rate("reward") == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("n", [100, 2000])
def test_a_walk_that_drifts_from_both_exits_takes_each_as_often(n):
    upper, inner = np.arange(n + 1) > n // 2, np.arange(n + 1) % n > 0
    up = np.where(upper, 0.45, 0.55)
    up[n // 2] = 0.5
    mdp = gi.MDP.from_arrays([walk(up * inner, (1 - up) * inner)], upper * 1.0)
    assert mdp.long_run(0 * upper, start=n // 2).rate("reward") == pytest.approx(0.5, abs=1e-9)


def test_wide_basins_that_are_barely_joined_draw_a_warning(monkeypatch):
    monkeypatch.setattr("growinv.mdp._leaving._MOST_WORK", 1e4)
    *_, P = problems.garnet(400)
    P = sp.block_diag([P[:: P.shape[0] // 400]] * 2, "lil")
    P[0, 400], P[400, 0] = 1e-17, 3e-17
    with pytest.warns(gi.ConvergenceWarning, match="mixes too slowly"):
        gi.MDP.from_arrays([P], np.zeros(800)).long_run(np.zeros(800, int))


def test_the_graph_decides_where_waiting_could_take_astronomically_long():
    n = 400
    inner = (np.arange(n) > 0) & (np.arange(n) < n - 1)
    top = np.arange(n) < n - 2  # the last state is closed and out of reach
    P = [walk(up * (inner & top), (1 - up) * inner) for up in (0.8, 0.3)]
    reward = np.append(2.0, np.append(np.zeros(n - 2), 5))
    solution = gi.solve(gi.MDP.from_arrays(P, reward), gi.Average())
    assert solution.gains.tolist() == [2] * (n - 1) + [5]
    assert solution.policy[1:-1].all()


@pytest.mark.parametrize("criterion", [gi.Discounted(0.95), gi.FiniteHorizon(20), gi.Average()])
@pytest.mark.parametrize("penalty", [-1e12, -1e30])
def test_a_huge_penalty_spoils_no_other_state(criterion, penalty):
    stock = np.linspace(0, 2, 160)
    state, action = np.divmod(np.arange(160**2), 160)
    eaten = stock[state] ** 0.6 - stock[action]
    rows = sp.csr_array((np.ones(state.size), (np.arange(state.size), action)))
    utility = np.log(np.where(eaten > 0, eaten, 1))
    mdp = gi.MDP.from_pairs(state, action, np.where(eaten > 0, utility, -1e3), rows)
    mild = gi.solve(mdp, criterion)
    harsh = gi.solve(mdp.with_rewards(np.where(eaten > 0, utility, penalty)), criterion)
    assert np.array_equal(harsh.policy[1:], mild.policy[1:])


def test_a_queue_on_a_budget_earns_what_is_claimed():
    n, speeds = 400, np.array([0.15, 0.35, 0.55])
    P = [walk(np.full(n, 0.3), np.full(n, speed)) for speed in speeds]
    cost = np.tile([0, 4, 15.0], (n, 1))
    mdp = gi.MDP.from_arrays(P, -np.arange(n), quantities={"cost": cost})
    found = gi.solve_constrained(mdp, gi.Average(), {"cost": (None, 3.3)})
    chances = found.action_probabilities.reshape(n, 3)
    shares = np.cumprod(np.append(1, 0.3 / (chances @ speeds)[1:]))  # by detailed balance
    shares /= shares.sum()
    assert found.converged
    assert -shares @ np.arange(n) == pytest.approx(found.objective, rel=1e-8)
    assert shares @ (chances * cost).sum(1) == pytest.approx(3.3, rel=1e-8)


@pytest.mark.parametrize("spread", [0.7, 2, 5])
def test_wear_with_normal_tails(spread):
    x = np.arange(170)
    wear = np.exp(-0.5 * ((x - x[:, None] - 1) / spread) ** 2)
    wear /= wear.sum(1, keepdims=True)
    bought = np.tile([0, 1], (170, 1))
    reward = np.where(bought, -25, 9 - x[:, None] / 12)
    mdp = gi.MDP.from_arrays([wear, wear[0 * x]], reward, quantities={"bought": bought})
    gain = gi.solve(mdp, gi.Average()).gain
    assert gi.solve(mdp, gi.Average(), method="linear_programming").gain == pytest.approx(gain)
    found = gi.solve_constrained(mdp, gi.Average(), {"bought": (None, 0.01)})
    price = found.shadow_prices["bought"]
    dual = gi.solve(mdp.with_rewards(reward - price * bought), gi.Average()).gain + 0.01 * price
    assert found.objective == pytest.approx(dual)
    assert mdp.long_run(found.action_probabilities).rate("bought") == pytest.approx(0.01)


def test_a_randomised_policy_is_worth_the_same_by_every_route():
    state, action, reward, transitions = problems.replacement(10, 1, 16, loss=0.05)
    mdp = gi.MDP.from_pairs(state, action, reward, transitions)
    chances = np.random.default_rng(0).random(state.size)
    chances /= np.bincount(state, chances)[state]
    mixing = sp.csr_array((chances, (state, np.arange(state.size))))
    plain = gi.MDP.from_arrays([mixing @ transitions], mixing @ reward)
    for criterion in (gi.Discounted(0.9), gi.FiniteHorizon(4), gi.Average()):
        expected = gi.solve(plain, criterion)
        assert gi.evaluate(mdp, chances, criterion).values == pytest.approx(expected.values)
    assert mdp.long_run(chances).rate("reward") == pytest.approx(expected.gain)
    earned = mdp.simulate(chances, 5000, paths=40).rewards.mean(1)
    assert abs(earned.mean() - expected.gain) < 4 * earned.std() / 40**0.5
    with pytest.raises(gi.ModelError, match=r"the policy in state 0 sum to 0\.5"):
        mdp.long_run(chances / 2)


def test_rewards_may_be_sparse_or_per_transition():
    rng = np.random.default_rng(0)
    P, R = rng.dirichlet(np.ones(4), (3, 4)), rng.random((3, 4, 4))
    mean = (P * R).sum(2).T
    sparse_P, sparse_R = ([sp.csr_matrix(matrix) for matrix in part] for part in (P, R))
    for model in ((P, R), (sparse_P, sparse_R), (P, sparse_R), (P, sp.csr_array(mean))):
        assert gi.MDP.from_arrays(*model).reward == pytest.approx(mean.ravel())
    action, state = np.divmod(np.arange(12), 4)
    mdp = gi.MDP.from_pairs(state, action, sp.vstack(sparse_R), sp.vstack(sparse_P))
    assert mdp.reward == pytest.approx(mean.T.ravel())
    P[1, 2] = 0
    with pytest.raises(gi.ModelError, match=r"state 2, action 1 sum to 0.*give it -inf"):
        gi.MDP.from_arrays(P, R)
