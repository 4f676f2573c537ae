import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import growinv as gi

PERSISTENT = {"price.autocorrelation": 0.9, "price.states": 21}


def gain(*params, **overrides):
    return gi.run("broiler", *params, **overrides).summary["gain"]


def test_costs_against_integration():
    report = gi.run("broiler", mortality=0.05, start_age=7)
    feed, row = report.parameters.feed, report.tables["fixed_ages"].iloc[2]

    def curve(x):
        return feed.limit * np.exp(-np.exp(feed.rate * (feed.inflection - x)))

    def intake(x):
        alive = 0.95 ** ((x - 7) / 7)
        return alive * curve(x) * feed.rate * np.exp(feed.rate * (feed.inflection - x))

    eaten = curve(7) - curve(0) + integrate.quad(intake, 7, 49)[0]
    assert row["cost"] == pytest.approx(0.6 + 0.004 * 42 + 0.4 * eaten)
    assert row["saleable_weight"] == pytest.approx(row["weight"] * 0.95**6)
    assert row["gain"] == pytest.approx((1.371 * row["saleable_weight"] - row["cost"]) / 8)


def test_feed_is_priced_in_the_season_in_which_it_is_eaten():
    report = gi.run("broiler", feed_seasons=[1, 2], mortality=0, fixed_cost=0, daily_cost=0)
    feed = report.tables["fixed_ages"]["feed"]
    # Two weeks into the dear half, a bird of 49 days ate its first 35 days' feed cheaply.
    assert report.problem.cost[28, 2] == pytest.approx(0.4 * feed[0] + 0.8 * (feed[2] - feed[0]))


def test_present_value_against_cash_flows():
    report = gi.run(
        "broiler", {"price.sd": 0}, interest_rate=0.2, first_age=42, last_age=42, feed_price=0
    )
    day = 1.2 ** (-np.arange(57) / 364)
    sale = 1.371 * report.tables["fixed_ages"]["saleable_weight"][0]
    flock = -0.6 * day[14] - 0.004 * day[15:].sum() + sale * day[56]
    assert report.summary["present_value"] == pytest.approx(flock / (1 - day[56]))


def test_daily_decisions_at_a_certain_price_find_the_schedules_age():
    daily = gi.run("broiler", {"price.sd": 0}, decisions="daily").summary
    exact = gi.run("broiler-schedule").summary
    assert daily["mean_sale_age"] == pytest.approx(round(exact["repeated_age"]))
    assert daily["gain"] == pytest.approx(7 * exact["repeated_daily_profit"], rel=3e-4)
    assert daily["gain_over_fixed_age"] == 0


def test_a_table_of_a_curve_gives_the_curves_answer():
    rows = gi.run("broiler", first_age=7).tables["fixed_ages"]
    tables = {
        name: {"curve": "table", "ages": list(rows["age"]), "values": list(rows[name])}
        for name in ("weight", "feed")
    }
    tables["quality"] = {"curve": "table", "ages": [0, 60], "values": [1, 1]}
    assert gain(tables, decisions="daily") == pytest.approx(gain(decisions="daily"), rel=3e-4)


def test_distributions_keep_the_mean_and_sd():
    normal = gi.stopping.price_grid(gi.stopping.Normal(50, 9), 2000)
    assert gain({"price.distribution": "empirical", "price.shape": normal}) == pytest.approx(
        gain(), rel=1e-4
    )
    uniform = {"mean": 1.512, "sd": 1.068 / 12**0.5, "distribution": "uniform"}
    assert gain(preset="hochman-lee", price=uniform) == pytest.approx(0.229993, abs=1e-6)
    from_chicks = gain(preset="hochman-lee", price=uniform, start_age=0)
    assert from_chicks == pytest.approx(0.083782, abs=1e-6)


def test_persistence_lowers_the_gain_from_watching_prices():
    gains = [gain({"price.autocorrelation": r}) for r in (0, 1e-9, 0.5, 0.9)]
    assert gains[1] == pytest.approx(gains[0], rel=1e-3)
    assert gains[1] > gains[2] > gains[3] > gi.run("broiler").summary["fixed_age_gain"]


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"decisions": "daily", "price.distribution": "lognormal", "feed_seasons": [1, 1.2]},
        {**PERSISTENT, "idle_days": 10, "interest_rate": 0.1, "price.seasons": [0.9, 1.1]},
    ],
)
def test_simulation_matches_the_gain(params):
    summary = gi.simulate("broiler", params, seed=3).summary
    assert summary["expected_gain"] == pytest.approx(gain(params))
    assert abs(summary["gain"] - summary["expected_gain"]) < 4 * summary["standard_error"] < 0.01
    assert summary["gain"] > summary["fixed_age_gain"]
    assert summary == pytest.approx(gi.simulate("broiler", params, seed=3).summary)


def test_advice_follows_the_cutoffs():
    flocks = pd.DataFrame(
        {"age": [30, 49, 49, 52.5, 84, 90], "price": [2, 1.72, 1.71, 1.7, 1, 1], "birds": 100}
    )
    table = gi.advise("broiler", flocks, preset="hochman-lee").tables["flocks"]
    assert list(table["decision"]) == ["keep", "sell", "keep", "sell", "sell", "sell"]
    assert table["cutoff_price"][3] == pytest.approx((1.71474 + 1.59214) / 2, abs=1e-5)
    assert table["flock_advantage"][1] == pytest.approx(85.603 * (1.72 - 1.71474), abs=1e-3)


def test_advice_between_ages_turns_at_the_cutoff_shown():
    flocks = pd.DataFrame({"age": 38, "price": np.linspace(1.4, 1.7, 601)})
    table = gi.advise("broiler", flocks).tables["flocks"]
    assert ((table["decision"] == "sell") == (table["price"] >= table["cutoff_price"])).all()
    assert table["decision"].nunique() == 2


def test_advice_follows_the_calendar():
    flocks = pd.DataFrame({"age": 77, "price": 1.55, "date": ["2025-03-01", "2025-06-28"]})
    table = gi.advise("broiler", flocks, preset="hochman-lee-seasonal").tables["flocks"]
    assert list(table["decision"]) == ["sell", "keep"]
    with pytest.raises(gi.ModelError, match="week or a date"):
        gi.advise("broiler", flocks.drop(columns="date"), preset="hochman-lee-seasonal")


def test_advice_follows_a_reversed_rule():
    params = {"price.autocorrelation": 0.98}
    row = gi.run("broiler", params).tables["cutoffs"].iloc[2]
    assert row["rule"] == "sell below ceiling"
    flocks = pd.DataFrame({"age": 49, "price": row["ceiling_price"] + np.array([-0.01, 0.01])})
    assert list(gi.advise("broiler", flocks, params).tables["flocks"]["decision"]) == [
        "sell",
        "keep",
    ]


def test_advice_with_no_choice_of_age():
    flocks = pd.DataFrame({"age": [40, 42], "price": 1.4})
    report = gi.advise("broiler", flocks, first_age=42, last_age=42)
    assert list(report.tables["flocks"]["decision"]) == ["keep", "sell"]


def test_a_price_in_the_wrong_unit_is_refused():
    with pytest.raises(gi.ModelError, match=r"line 2.*check its unit"):
        gi.advise("broiler", pd.DataFrame({"age": 42, "price": [1.4, 140]}))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"last_age": 55}, "whole weeks apart"),
        ({"start_age": 35}, "must be below first_age"),
        ({"start_age": 34, "idle_days": 0}, "at least 7"),
        ({"price.seasons": [1] * 53}, "more parts"),
        ({"price.distribution": "empirical"}, "2 different values"),
        ({"price.distribution": "uniform", "price.autocorrelation": 0.5}, "normal or lognormal"),
        ({"weight.ages": [1, 2]}, "need curve = 'table'"),
        ({"weight": {"curve": "table", "ages": [0, 42], "values": [0, 3]}}, "covers days 0 to 42"),
        ({"feed": {"curve": "table", "ages": [7, 56], "values": [2, 1]}}, "cumulative"),
        ({"weight.inflection": 400}, "nothing to sell"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(gi.ModelError, match=message):
        gi.run("broiler", params)


@pytest.mark.parametrize(("name", "values"), [("weight", [2200, 4100]), ("quality", [100, 95])])
def test_a_table_in_grams_or_percent_is_noted(name, values):
    report = gi.run("broiler", {name: {"curve": "table", "ages": [35, 56], "values": values}})
    assert any(note.startswith(f"{name}.values reach") for note in report.notes)
