import dataclasses
import functools
import pickle

import numpy as np
import pytest

import growinv as gi
from growinv.herd import Herd, Quota, State, Supply, Term
from growinv.herd._correction import fit

from .small import CASES, PRICE, animal, optimum

SHORT = Supply(price=PRICE, arrivals=3.0, rearing=3, sale_price=6)


@pytest.fixture(scope="module")
def short():
    return gi.herd.solve(Herd(animal(), stalls=25, new=0, supply=SHORT), herds=200)


@functools.cache
def small_plan(case):
    return gi.herd.solve(CASES[case], herds=300)


@pytest.mark.parametrize("case", CASES)
def test_a_small_herd_is_within_a_percent_of_its_exact_optimum(case):
    best, plan = optimum(CASES[case])[0].gain, small_plan(case)
    fitted = plan.compare(herds=3000, seed=5).loc["fitted"]
    assert plan.converged
    assert best <= plan.bound
    assert fitted["gain"] - fitted["gain_error"] > 0.99 * best
    assert fitted["gain"] - 2 * fitted["gain_error"] < best
    assert fitted["reward"] == pytest.approx(fitted["gain"], rel=0.005)


def worths(case, changed):
    """Exact changes in value from each state to `changed(*state)`, and the decisions there."""
    solution, numbers = optimum(CASES[case])
    exact, decisions = [], []
    for state, number in numbers.items():
        animals, waiting, young, used, season = state
        if not waiting and (other := numbers.get(changed(*state))) is not None:
            exact.append(solution.values[other] - solution.values[number])
            today = State(list(animals), due=young, used=used, elapsed=season)
            decisions.append(small_plan(case).decide(today))
    assert len(exact) >= 70
    return np.array(exact), decisions


@pytest.mark.parametrize(
    ("case", "ready", "error"),
    [
        ("home-grown", 0, 0.1),
        ("home-grown", 1, 0.1),
        ("delivered", 0, 0.15),
        ("delivered", 1, 0.15),
        ("quota", 0, 0.05),
    ],
)
def test_the_worth_of_one_more_replacement_is_near_the_exact_one(case, ready, error):
    def one_more(animals, waiting, young, *clock):
        return animals, waiting, tuple(n + (j == ready) for j, n in enumerate(young)), *clock

    exact, decisions = worths(case, one_more)
    found = np.array([decision.replacement_values[ready] for decision in decisions])
    assert np.abs(found - exact).mean() < error * exact.mean()
    assert np.corrcoef(found, exact)[0, 1] > 0.94


@pytest.mark.parametrize("case", ["home-grown", "delivered", "quota"])
def test_the_simulated_worth_of_a_replacement_is_within_a_few_percent(case):
    def one_more(animals, waiting, young, *clock):
        return animals, waiting, (young[0] + 1, *young[1:]), *clock

    solution, numbers = optimum(CASES[case])
    states = [state for state in numbers if not state[1] and one_more(*state) in numbers]
    misses = []
    for state in states[:: len(states) // 10]:
        exact = solution.values[numbers[one_more(*state)]] - solution.values[numbers[state]]
        animals, _, young, used, season = state
        today = State(list(animals), due=young, used=used, elapsed=season)
        worth = small_plan(case).value_replacements(today, herds=3000)
        misses.append(abs(worth["value"][0] / exact - 1))
        assert (worth["error"] < 0.1 * exact).all()
    assert np.median(misses) < 0.02


def test_the_worth_of_more_quota_is_near_the_exact_one():
    exact, decisions = worths("quota", lambda *state: (*state[:3], state[3] + 1, state[4]))
    found = np.array([decision.quota_value for decision in decisions])
    assert np.abs(found + exact).mean() < 0.15 * -exact.mean()


@pytest.mark.parametrize("style", ["swap", "instant", "late"])
@pytest.mark.parametrize("supply", [None, Supply(price=PRICE, purchase_price=PRICE)])
def test_without_a_restraint_it_is_the_one_animal_policy(style, supply):
    mdp = animal(style)
    alone = gi.solve(mdp, gi.Average())
    plan = gi.herd.solve(Herd(mdp, stalls=20, new=0, supply=supply), herds=40)
    assert plan.gain == pytest.approx(20 * alone.gain)
    assert plan.bound == pytest.approx(plan.gain)
    assert plan.simulate(500, herds=50).reward.mean() == pytest.approx(plan.gain, rel=0.01)
    decision = plan.decide(State([1, 2, 3, 4]))
    assert alone.policy[1:].any()
    assert decision.actions.tolist() == alone.policy[1:].tolist()
    values = alone.action_values[-8:].reshape(4, 2)
    assert decision.margins == pytest.approx(values[:, 0] - values[:, 1], abs=1e-4)


def test_under_a_shortage_it_beats_both_rules_on_new_seeds():
    supply = Supply(price=PRICE, births="calves", rearing=4, wait=2, sale_price=6, rearing_cost=5)
    plan = gi.herd.solve(Herd(animal(), stalls=40, new=0, supply=supply), herds=100)
    table = plan.compare(herds=200, seed=77)
    assert (table.loc[["one-animal", "lowest-ranked"], "low"] > 0).all()
    assert (table["gain"] < plan.bound).all()
    assert plan.replacement_price > PRICE


def test_the_bound_is_that_of_the_linear_program(short):
    mdp = animal()
    entries = ((mdp.state == 0) | (mdp.action == 1)) * 1.0
    limited = gi.MDP.from_pairs(
        *mdp.with_rewards(mdp.reward + (PRICE - 6) * entries).to_pairs(),
        quantities={"entries": entries},
    )
    relaxed = gi.solve_constrained(limited, gi.Average(), {"entries": (None, 3 / 25)})
    assert short.bound == pytest.approx(25 * relaxed.objective + 3 * 6, rel=1e-5)
    assert short.replacement_price == pytest.approx(6 + relaxed.shadow_prices["entries"], rel=1e-3)


def test_a_tight_quota_is_priced_at_the_best_return_per_unit():
    quota = Quota(output="milk", limit=100, levy=10, periods=5)
    plan = gi.herd.solve(Herd(animal(), stalls=30, new=0, quota=quota), herds=100)
    per_unit = gi.solve(animal(), gi.Average(per="milk")).gain
    assert plan.quota_price == pytest.approx(per_unit, rel=1e-4)
    assert plan.bound == pytest.approx(20 * per_unit, rel=1e-4)
    assert plan.gain > 0.98 * plan.bound
    herd = [1, 2, 3] * 4
    early, late = (plan.decide(State(herd, used=used, elapsed=4)) for used in (70, 100))
    assert late.replace.sum() > early.replace.sum()
    assert late.enter == 0
    assert plan.decide(State(herd, used=105, elapsed=1)).quota_value == 10


AT_HAND = Supply(price=PRICE, purchase_price=PRICE)


def tight(stalls, limit, periods, supply=AT_HAND, times=9):
    """The levy is so many `times` the quota's price."""
    quota = Quota(output="milk", limit=limit, levy=times * 65 / 12, periods=periods)
    return Herd(animal(), stalls=stalls, new=0, supply=supply, quota=quota)


@pytest.mark.parametrize("supply", [None, AT_HAND], ids=["free", "bought"])
@pytest.mark.parametrize("times", [2, 9])
def test_a_herd_that_the_quota_leaves_half_empty_is_near_the_bound_at_any_levy(supply, times):
    """The two supplies state one problem, but round a tie between a full and an empty stall."""
    plan = gi.herd.solve(tight(30, 100, 5, supply, times), herds=100)
    assert plan.herd.quota.levy == pytest.approx(times * plan.quota_price)
    assert plan.converged
    assert plan.gain > 0.98 * plan.bound
    assert plan.simulate(200).reward.mean() == pytest.approx(plan.gain, rel=0.01)


def test_under_a_punitive_levy_the_bound_is_tight_and_a_small_herd_near_its_optimum():
    herd = tight(4, 12, 3)
    best, plan = optimum(herd)[0].gain, gi.herd.solve(herd, herds=100)
    assert 0.99 * plan.bound < best <= plan.bound
    assert 0.97 * best < plan.gain < best + 2 * plan.gain_error


def test_a_plan_that_a_punitive_levy_keeps_far_from_the_bound_says_so():
    useless = Term("young", young=1)
    with pytest.warns(gi.ConvergenceWarning, match="may be far from the best"):
        plan = gi.herd.solve(tight(30, 100, 5), terms=[useless], standard_terms=False, herds=20)
    assert not plan.converged
    assert f"gap {1 - plan.gain / plan.bound:.1%}" in repr(plan)


def test_an_index_that_never_varies_gets_no_slope():
    random = np.random.default_rng(0)
    indices = np.stack([random.random((20, 30)), np.zeros((20, 30))], axis=-1)
    seasons = np.tile(np.arange(30) % 3, (20, 1))
    correction, _ = fit(indices, 50.0 * (seasons == 2), seasons, [True, True], 4)
    assert np.abs(correction.slopes).max() < 1e-3


def test_a_users_term_can_stand_in_for_the_standard_ones():
    herd = CASES["home-grown"]
    worn = Term("worn less young", animals=herd.mdp.state / 8, empty=1, young=-1)
    plan = gi.herd.solve(herd, terms=[worn], standard_terms=False, herds=400)
    assert plan.terms == ("worn less young",)
    assert 0 < plan.r_squared < 1
    assert plan.compare(herds=2000).loc["priced", "low"] > 0


def test_the_lowest_leave_and_a_replacement_is_worth_less_when_more_are_due(short):
    herd = [1] * 10 + [2] * 8 + [3] * 4 + [4] * 3
    few, many = (short.decide(State(herd, due=[due] * 3)) for due in (1, 6))
    assert few.replace.tolist() == [False] * 22 + [True, False, False]
    assert (few.enter, few.sell, many.enter + many.sell) == (1, 0, 6)
    assert few.replacement_values[0] > many.replacement_values[0] >= 6
    assert many.margins[many.replace].max() <= 1e-4 + many.margins[~many.replace].min()
    assert many.margins[~many.replace].min() > -1e-4


def test_stopping_early_warns():
    with pytest.warns(gi.ConvergenceWarning, match="max_iterations"):
        plan = gi.herd.solve(CASES["delivered"], herds=20, max_iterations=2)
    assert not plan.converged
    assert len(plan.history) == 3
    assert "NOT CONVERGED" in repr(plan)


def test_a_plan_is_frozen_and_pickles(short):
    copy = pickle.loads(pickle.dumps(short))
    assert np.array_equal(copy.simulate(9).reward, short.simulate(9).reward)
    with pytest.raises(dataclasses.FrozenInstanceError):
        short.gain = 0
