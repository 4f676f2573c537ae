import numpy as np
import pytest
from scipy.sparse.csgraph import breadth_first_order

import growinv as gi
from growinv.plugin import models
from growinv_dairy import _biology as biology
from growinv_dairy._economics import _MONEY
from growinv_dairy._risks import exit_risks

TINY = {"resolution": {"lactations": 2, "merit_classes": 2, "yield_classes": 3}}


def quick(**overrides):
    return gi.run("dairy", preset="quick", **overrides)


def test_the_default_herd_is_plausible(default):
    summary = default.summary
    assert summary["states"] >= 180_000
    assert summary["iterations"] <= 8
    assert default.problem._structure.schedule.cut.size == 1  # a second node doubles the passes
    assert 0.20 < summary["replacement_rate"] < 0.5
    assert summary["involuntary_rate"] < summary["replacement_rate"]
    assert 9_000 < summary["milk_per_cow_year"] < 13_000
    assert 365 < summary["calving_interval"] < 430
    assert summary["gain_over_plain_rule"] > 0
    assert default.tables["herd_structure"]["share"].sum() == pytest.approx(1)


def test_every_default_state_is_reachable_and_lasts_a_month(default):
    mdp = default.problem
    state, _, _, transitions = mdp.to_pairs()
    assert transitions.data.min() > 0
    starts = transitions.indptr[np.searchsorted(state, np.arange(mdp.n_states + 1))]
    graph = type(transitions)(
        (transitions.data, transitions.indices, starts), shape=(mdp.n_states,) * 2
    )
    assert len(breadth_first_order(graph, 0, return_predecessors=False)) == mdp.n_states
    assert (mdp.duration == 1).all()


def test_values_match_quantecon():
    markov = pytest.importorskip("quantecon.markov")
    report = gi.run("dairy", TINY)
    state, action, reward, transitions = report.problem.to_pairs()
    peer = markov.DiscreteDP(reward, transitions, 1.06 ** (-1 / 12), state, action)
    values = peer.solve("modified_policy_iteration", epsilon=1e-6, max_iter=5000).v
    np.testing.assert_allclose(report.solution.values, values, atol=1e-4, rtol=0)


def test_dearer_heifers_mean_less_culling():
    rates = [quick(heifer_price=x).summary["replacement_rate"] for x in (1500, 2240, 4000)]
    assert (np.diff(rates) < 0).all()


def test_each_criterion_wins_on_its_own_measure():
    results = {c: quick(criterion=c).summary for c in ("discounted", "per-time", "per-milk")}
    assert max(results, key=lambda c: results[c]["net_return_per_cow_year"]) == "per-time"
    assert max(results, key=lambda c: results[c]["net_return_per_kg_milk"]) == "per-milk"
    assert results["per-milk"]["milk_per_cow_year"] < results["per-time"]["milk_per_cow_year"]
    assert all(summary["gain_over_plain_rule"] > 0 for summary in results.values())


def test_the_summary_agrees_with_the_solvers_gain():
    report = quick(criterion="per-time")
    assert report.summary["net_return_per_cow_year"] == pytest.approx(12 * report.solution.gain)


def test_repricing_equals_solving_for_every_price():
    model, previous = models()["dairy"], gi.run("dairy", TINY)
    for name, field in model.parameters.model_fields.items():
        if not (field.json_schema_extra or {}).get("price"):
            continue
        value = "per-milk" if name == "criterion" else 1.2 * field.default
        fresh = gi.run("dairy", TINY, **{name: value})
        previous = model.reprice(fresh.parameters, previous)
        for key in fresh.summary.keys() - {"iterations", "error_bound"}:
            assert previous.summary[key] == pytest.approx(fresh.summary[key]), (name, key)


def test_values_are_within_a_millionth_where_the_default_tolerance_stops_sooner():
    report = quick(heifer_price=2650)
    assert gi.solve(report.problem, report.solution.criterion).error_bound > 1e-6
    assert report.summary["error_bound"] <= 1e-6


@pytest.mark.filterwarnings("error")
def test_a_currency_of_small_units_only_scales_the_result():
    dollars = quick()
    given = dollars.parameters
    prices = {name: getattr(given, name) for name in _MONEY}
    prices["replacement.cost"] = given.replacement.cost
    prices["mastitis.case_cost"] = given.mastitis.case_cost
    small = quick(**{name: 16_000 * price for name, price in prices.items()})
    assert small.solution.converged
    np.testing.assert_array_equal(small.solution.policy, dollars.solution.policy)
    np.testing.assert_allclose(small.solution.values, 16_000 * dollars.solution.values, rtol=1e-9)


def test_neutral_seasons_change_nothing():
    flat = {"enabled": True, "milk": [1] * 12, "conception": [1] * 12}
    plain, seasonal = gi.run("dairy", TINY).summary, gi.run("dairy", TINY, season=flat).summary
    assert seasonal["states"] == 12 * plain["states"]
    for key in ("net_return_per_cow_year", "replacement_rate", "calving_interval"):
        assert seasonal[key] == pytest.approx(plain[key])


def test_cows_calve_ahead_of_the_dear_months():
    season = {"enabled": True, "milk_price": [0.7] * 6 + [1.3] * 6, "conception": [1] * 12}
    report = gi.run("dairy", TINY, season=season, criterion="per-time")
    mdp = report.problem
    shares = mdp.long_run(report.solution.policy).probabilities * (mdp.labels["month_in_milk"] == 0)
    calvings = np.bincount(mdp.labels["calving_month"], shares * (mdp.labels["lactation"] > 1))
    assert calvings[5:9].sum() > 1.5 * calvings[[11, 12, 1, 2]].sum()


@pytest.mark.parametrize(("preset", "criterion"), [(None, "discounted"), ("quick", "per-milk")])
def test_simulation_reproduces_the_net_return(preset, criterion):
    summary = gi.simulate("dairy", seed=1, preset=preset, criterion=criterion).summary
    assert summary["standard_error"] < 0.02 * summary["computed_net_return"]
    gap = summary["net_return_per_cow_year"] - summary["computed_net_return"]
    assert abs(gap) < 3 * summary["standard_error"]


def test_simulation_follows_its_seed():
    first, again, other = (gi.simulate("dairy", TINY, seed=seed).summary for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "replacement",
    [{}, {"idle_days": 9, "calved": True}, {"withheld_days": 12, "idle_days": 70}],
)
def test_the_plain_rule_matches_a_simulation_of_events(replacement):
    """Cows drawn event by event from the parameters, with none of the model's matrices."""
    report = gi.run("dairy", TINY, resolution={"lactations": 12}, replacement=replacement)
    p, random, n = report.parameters, np.random.default_rng(0), 20_000
    risks = np.array([exit_risks(p.culling, max(k, 1), 30) for k in range(13)]).sum(axis=1)
    chance = biology.breeding(p.reproduction, np.arange(13)[:, None], np.arange(30))[0]
    lactation, (month, pregnancy, waiting) = np.ones(n, int), np.zeros((3, n), int)
    totals, years = dict.fromkeys(("replacements", "calvings", "milk"), 0.0), np.zeros((2, 13))

    def renew(gone, days):
        lactation[gone], month[gone], pregnancy[gone] = 1, 0, 0
        waiting[gone] = days / biology.MONTH + random.random(gone.sum())
        return gone.sum()

    for step in range(300):
        days = p.replacement.withheld_days + p.replacement.wait
        sold = renew((pregnancy == 0) & (month > 10), days)
        here = waiting == 0
        waiting -= ~here
        leaves = here & (random.random(n) < risks[lactation, np.minimum(pregnancy, 1), month])
        when = random.random(n)
        milk = biology.curve(p.milk, lactation, (month + when) * biology.MONTH)
        milk -= biology.pregnancy_drop(p.milk, (pregnancy + when) * biology.MONTH)
        time = here * np.where(leaves, 0.5, 1)
        milk *= biology.MONTH * (pregnancy < 7) * time
        years += [np.bincount(lactation, x, 13) for x in (leaves, time / 12)]
        draw = random.random(n)
        conceives = (month >= 2) & (lactation < 12) & (draw < chance[lactation, month])
        holds = draw >= np.array(p.reproduction.pregnancy_loss)[pregnancy]
        pregnancy[:] = np.where(pregnancy == 0, conceives, (pregnancy + 1) * holds)
        calves = ~leaves & (pregnancy == 9)
        lactation += calves
        month[:], pregnancy[:] = (month + here) * ~calves, pregnancy * ~calves
        heifers = sold + renew(leaves, p.replacement.wait)
        if step >= 120:
            totals["replacements"] += heifers
            totals["calvings"] += calves.sum() + heifers * (not p.replacement.calved)
            totals["milk"] += milk.sum()
    computed = report.tables["per_cow_year"].set_index("policy").loc["plain rule"]
    for name, total in totals.items():
        assert total / n / 15 == pytest.approx(computed[name], rel=0.007), name
    idle = p.replacement.idle_days * computed["replacements"]
    assert computed["idle_days"] == pytest.approx(idle)
    # The published risks are rates a year, and come out as such.
    given = p.culling.involuntary_share * np.array(p.culling.risk) + p.culling.death_risk
    np.testing.assert_allclose(years[0, 1:5] / years[1, 1:5], given, rtol=0.04)


def test_the_classes_keep_the_variance_and_autocorrelation(default):
    from growinv_dairy._classes import YieldClasses

    milk, classes = default.parameters.milk, YieldClasses(default.parameters)
    shares = classes.start
    for month in range(40):
        shares = shares @ classes.step(1, month).transition
    step = classes.step(2, 0)
    present = ahead = step.labels["present_yield"]
    assert shares @ step.labels["merit"] ** 2 == pytest.approx(milk.permanent_sd**2)
    variance = milk.passing_sd**2 + milk.test_day_sd**2
    assert shares @ present**2 == pytest.approx(variance, rel=0.05)
    for lag in (1, 2, 3):
        ahead = step.transition @ ahead
        covariance = milk.passing_sd**2 * milk.persistence**lag
        assert shares @ (present * ahead) == pytest.approx(covariance, rel=0.1)


@pytest.mark.parametrize(
    "overrides",
    [
        {"resolution.lactations": 1},
        {"reproduction.first_insemination": 30, "reproduction.last_insemination": 30},
        {"reproduction.first_insemination": 300, "reproduction.pregnancy_loss": [0.3] * 9},
        {"culling.risk": [0], "culling.death_risk": [0], "criterion": "per-time"},
        {"culling.risk": [0.9], "culling.involuntary_share": 1, "culling.death_risk": [0.9]},
        {"milk.persistence": 0.99, "milk.test_day_sd": 0.001},
        {"milk.persistence": 0, "milk.permanent_sd": 0.5, "milk.passing_sd": 0.5},
        {"heifer_price": 0},
        {"milk_price": 0, "criterion": "per-milk"},
    ],
)
def test_the_ends_of_the_ranges_solve(overrides):
    report = gi.run("dairy", TINY, **overrides)
    assert report.solution.converged
    assert np.isfinite(report.summary["net_return_per_cow_year"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"reproduction.last_insemination": 40}, "comes before"),
        ({"culling.cull_timing": [0.5, 1]}, "same length"),
        ({"milk.wood_a": []}, "wood_a"),
        ({"resolution": {"merit_classes": 1001, "yield_classes": 51}}, "memory"),
    ],
)
def test_bad_parameters_are_refused(overrides, message):
    with pytest.raises(gi.ModelError, match=message):
        gi.run("dairy", **overrides)
