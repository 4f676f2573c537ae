import itertools
import pickle

import numpy as np
import pytest

import growinv as gi
from growinv.plugin import load_parameters, models
from growinv_sow._policy import best_policy, place
from growinv_sow._process import YEAR
from growinv_sow._rules import fixed_parity, last_litter
from growinv_sow._simulate import Lives, draw

SMALL = {"max_parity": 4, "grid_points": 15, "reproduction.max_matings": 2}
# Sows that differ much, and cheap gilts, make the policies differ by many standard errors.
VARIED = {
    "max_parity": 6,
    "gilt_price": 220,
    "interest_rate": 0.3,
    "litter": {"permanent_variance": 4, "passing_variance": 3, "residual_variance": 6},
}


@pytest.fixture(scope="module")
def default():
    return gi.run("sow")


def test_default_herd_is_plausible_and_its_accounts_close(default):
    s, parities = default.summary, default.tables["parities"]
    assert 2.2 < s["litters_per_year"] < 2.45
    assert s["gain_over_fixed_parity"] > s["gain_over_last_litter"] > 1
    assert s["piglets_per_year"] == pytest.approx(0.86 * s["born_alive"] * s["litters_per_year"])
    culls = YEAR * default.problem.long_run(default.solution.policy).rate("culls")
    assert s["gilts_per_year"] == pytest.approx(culls + s["involuntary_exits_per_year"])
    assert parities["share_of_litters"].iloc[1] * s["litters_per_life"] < 1
    late = parities[parities["parity"] >= 7]
    assert (late["born_alive"] > late["unselected_born_alive"] + 0.5).all()
    assert pickle.loads(pickle.dumps(default)).summary == s


def test_one_sure_litter_matches_the_closed_form():
    sure = {
        "max_parity": 1,
        "criterion": "per-time",
        "reproduction.farrowing_rate": 1,
        "involuntary": {"after_mating": 0, "after_farrowing": 0},
    }
    days, weaned = 21 + 115 + 28, 14.7 * 0.86
    margin = 40 * weaned + 0.9 * 185 - 330 - 15 - 0.3 * (2.6 * days + 0.3 * 28 * weaned)
    summary = gi.run("sow", sure).summary
    assert summary["worth_per_year"] == pytest.approx(YEAR * margin / days)
    assert summary["litters_per_year"] == pytest.approx(YEAR / days)


@pytest.mark.parametrize("criterion", ["discounted", "per-time"])
def test_sows_with_hidden_effects_earn_the_computed_gain(criterion):
    rows = gi.simulate("sow", VARIED, seed=1, criterion=criterion).tables["policies"]
    assert (abs(rows["worth_per_year"] - rows["computed_worth"]) < 3.5 * rows["worth_error"]).all()
    rules = rows[1:]
    gap = abs(rules["shortfall"] - rules["computed_shortfall"])
    assert (gap < 3.5 * rules["shortfall_error"]).all()
    assert (rules["shortfall"] > 5 * rules["shortfall_error"]).all()


def test_no_nearby_cutoff_beats_the_last_litter_rule_in_simulation():
    p = load_parameters("sow", VARIED, simulated_sows=40_000)
    rule, fates = last_litter(p, fixed_parity(p)), draw(p, 0)
    worth, errors = Lives(p, fates, rule.allowed).yearly()
    for parity, shift in itertools.product((1, 3, 5), (-2, 2)):

        def shifted(born_alive, litters, parity=parity, shift=shift):
            return rule.allowed((born_alive + shift * (litters == parity)).clip(0), litters)

        other, other_errors = Lives(p, fates, shifted).yearly()
        assert other < worth + 2 * (errors - other_errors).std() / np.sqrt(len(errors))


def test_records_are_worth_nothing_when_sows_are_alike():
    alike = {"litter": {"permanent_variance": 0, "passing_variance": 0}, "max_parity": 9}
    summary = gi.run("sow", alike).summary
    assert summary["gain_over_last_litter"] == pytest.approx(0, abs=1e-6)
    assert summary["gain_over_fixed_parity"] == pytest.approx(0, abs=1e-6)


def test_low_interest_tends_to_the_per_time_criterion():
    discounted = gi.run("sow", SMALL, interest_rate=1e-4).summary
    per_time = gi.run("sow", SMALL, criterion="per-time").summary
    assert discounted["worth_per_year"] == pytest.approx(per_time["worth_per_year"], abs=0.1)
    assert per_time["worth_per_year"] == pytest.approx(per_time["margin_per_year"])


def test_dearer_gilts_are_replaced_less_and_repricing_agrees(default):
    dear = models()["sow"].reprice(load_parameters("sow", gilt_price=600), default).summary
    assert dear["gilts_per_year"] < default.summary["gilts_per_year"]
    gi.run("sow", SMALL)
    assert gi.run("sow", gilt_price=600).summary == pytest.approx(dear)


def test_sows_are_placed_on_states_of_their_parity_and_returns():
    policy = best_policy(load_parameters("sow", SMALL))
    born_alive = np.array([[np.nan] * 5, [12, 18, *[np.nan] * 3], [15] * 5])
    parity, returns = np.array([0, 2, 5]), np.array([1, 9, 1])
    weights = place(policy.process, policy.beliefs, born_alive, parity, returns)
    labels = policy.process.mdp.labels
    assert weights @ labels["parity"] == pytest.approx([0, 2, 4])
    assert weights @ labels["returns"] == pytest.approx([1, 2, 0])
    assert weights @ (labels["status"] == "open") == pytest.approx([1, 1, 1])


def test_simulation_repeats_with_its_seed():
    first, again, other = (
        gi.simulate("sow", SMALL, seed=seed, simulated_sows=500).summary for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reproduction.farrowing_rate": [0.8, 0.99]}, "1.02 for litter 2"),
        ({"reproduction.farrowing_rate": 0}, "at least 0.01"),
        ({"litter.means": []}, "litter.means"),
        ({"litter.mortality": 14}, "litter.mortality"),
    ],
)
def test_impossible_parameters_are_named(changes, message):
    with pytest.raises(gi.ModelError, match=message):
        gi.run("sow", changes)
