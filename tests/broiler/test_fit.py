"""`fit` on synthetic records with known parameters, and on the real files."""

import numpy as np
import pandas as pd
import pytest

import growinv as gi
from growinv.plugin import load_parameters


def says(report, text):
    return any(text in note for note in report.notes)


def weighings(pace, noise=0.0):
    flock, week = np.indices((len(pace), 8)).reshape(2, -1)
    age = 7.0 * (week + 1)
    weight = 6 * np.exp(-np.exp(0.045 * (33 - age * pace[flock])))
    weight *= 1 + noise * np.random.default_rng(1).standard_normal(len(age))
    return pd.DataFrame({"flock": flock, "age": age, "weight": weight})


def weekly_prices(correlation, years=200):
    weeks, rng = 52 * years, np.random.default_rng(2)
    shocks = np.sqrt(1 - correlation**2) * rng.standard_normal(weeks + 299)
    z = np.convolve(shocks, correlation ** np.arange(300), "valid")
    dates = pd.date_range("1900-01-01", periods=weeks, freq="7D")
    level = 2 * 1.01 ** ((np.arange(weeks) - weeks) * 7 / 365.25)
    season = 1 + 0.1 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
    return pd.DataFrame({"date": dates, "price": level * season * (1 + 0.1 * z)})


def test_curve_and_flock_effects_are_recovered():
    effect = np.random.default_rng(0).normal(0, 0.04, 30)
    pace = np.exp(effect - effect.mean())
    report = gi.fit("broiler", weighings(pace, noise=0.005))
    weight = report.parameters.weight
    assert (weight.limit, weight.rate, weight.inflection) == pytest.approx((6, 0.045, 33), rel=0.01)
    assert list(report.tables["flocks"]["weight_pace"]) == pytest.approx(pace, abs=0.01)
    assert says(report, "Cannot estimate the feed curve")


@pytest.mark.parametrize("curve", ["gompertz", "table"])
def test_fast_flocks_that_leave_early_do_not_bend_the_curve(curve):
    records = weighings(np.exp([-0.08, -0.04, 0.04, 0.08]))
    early = records[(records["flock"] < 2) | (records["age"] <= 42)]
    fitted = gi.fit("broiler", early, weight={"curve": curve}).parameters
    last = gi.run("broiler", fitted).tables["fixed_ages"]["weight"].iloc[-1]
    assert last == pytest.approx(records["weight"][records["age"] == 56].mean(), rel=0.002)


def test_the_papers_curves_and_flock_effects_are_recovered():
    growth = 7 * np.array([13.247, 12.201, 11.291, 12.708])  # from its Table 2
    flock, week = np.indices((4, 12)).reshape(2, -1)
    age = 7.0 * (week + 1)
    rise = np.exp(-growth[flock] / age)
    records = pd.DataFrame(
        {"pen": flock, "day": age, "weight": 5.15 * rise, "feed": 1.65 * age**0.466 * rise}
    )
    report = gi.fit("broiler", records[age > 7], preset="hochman-lee")
    assert report.parameters.feed.maintenance == pytest.approx(0.466, abs=0.02)
    for name in ("weight", "feed"):
        own = report.summary[f"{name}.growth"] / report.tables["flocks"][f"{name}_pace"]
        assert list(own) == pytest.approx(growth, rel=0.01)


def test_one_weighing_a_flock_gives_no_flock_effects():
    records = weighings(np.ones(1)).assign(flock=range(8))
    report = gi.fit("broiler-schedule", records)
    assert report.parameters.weight.limit == pytest.approx(6)
    assert says(report, "Cannot estimate flock effects")


@pytest.mark.parametrize("correlation", [0, 0.8])
@pytest.mark.parametrize("monthly", [False, True])
def test_the_price_model_is_recovered(correlation, monthly):
    records = weekly_prices(correlation)
    if monthly:
        keys = [records["date"].dt.year.rename("year"), records["date"].dt.month.rename("month")]
        records = records.groupby(keys)["price"].mean().reset_index()
    report = gi.fit("broiler", records)
    price = report.parameters.price
    assert (price.mean, report.summary["trend"]) == pytest.approx((2, 0.01), rel=0.02)
    assert price.sd == pytest.approx(0.2, rel=0.08)
    assert price.autocorrelation == pytest.approx(correlation, abs=0.05)
    assert (price.seasons[12], price.seasons[38]) == pytest.approx((1.1, 0.9), abs=0.015)


def test_a_short_series_gives_no_seasons():
    report = gi.fit("broiler", weekly_prices(0.5, years=1), price={"distribution": "empirical"})
    assert says(report, "Cannot estimate seasons")
    assert len(report.parameters.price.shape) == 40
    assert gi.run("broiler", report.parameters).summary["gain"] > 0


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({"age": [14, 21, 28], "weight": [0.5, 1, 1.6]}, "4 or more ages"),
        ({"age": [14, 21, 28, 35], "weight": [500, 1000, 1600, 2300]}, "weight"),
        ({"age": [14, 21, 28, 35], "a_weight": [5, 10, 160, 230]}, "line 3, column 'a_weight'"),
        ({"age": [14, 21, 28, 35], "mass": [0.5, 1, 1.6, 2]}, "no weight column"),
        ({"age": [14, 21, 28, 35], "weight": 1, "feed": [1, 2, 3, 1]}, "line 4.*cumulative"),
        ({"age": [14, 21, 28, 35], "weight": 2, "feed": [0.4, 0.6, 1, 1.2]}, "too little"),
        ({"year": 2020, "month": range(1, 13), "price": 1.4}, "do not vary"),
        ({"year": 2020, "month": [1, 2, 3], "price": [1, 2, 1]}, "8 are needed"),
        ({"year": 2020, "month": [1, 2, 2], "price": [1, 2, 1]}, "line 3.*earlier row"),
    ],
)
def test_unusable_records_are_refused(records, message):
    with pytest.raises(gi.ModelError, match=message):
        gi.fit("broiler", pd.DataFrame(records))


def test_the_default_curves_are_those_of_the_breeders_objectives(shared_data):
    report = gi.fit("broiler", shared_data / "broiler_objectives_weekly.csv")
    for name in ("weight", "feed"):
        found, default = (getattr(p, name) for p in (report.parameters, load_parameters("broiler")))
        for key in ("limit", "rate", "inflection", "known_to"):
            assert getattr(found, key) == pytest.approx(getattr(default, key), rel=5e-4)
    assert says(report, "Cannot estimate prices")


def test_chick_weights_say_nothing_of_feed_or_sale_ages(shared_data):
    report = gi.fit("broiler", shared_data / "broiler_chickweight.csv")
    last = report.tables["curves"].iloc[-1]
    assert last["fitted"] == pytest.approx(last["recorded"], rel=0.02)
    assert says(report, "Cannot estimate the feed curve")
    assert says(report, "Cannot estimate weight beyond day 21")
    assert says(gi.run("broiler", report.parameters), "extrapolated")


def test_the_wholesale_preset_is_that_of_the_usda_prices(shared_data):
    path = shared_data / "broiler_price_ers_monthly.csv"
    report = gi.fit("broiler", path, price={"series_share": 0.5})
    preset = load_parameters("broiler", preset="us-wholesale").price
    for key in ("mean", "sd", "autocorrelation", "seasons"):
        assert getattr(report.parameters.price, key) == pytest.approx(
            getattr(preset, key), abs=6e-4
        )
    assert says(report, "Cannot estimate what a grower is paid")
    assert says(report, "Cannot estimate movements within a month")
    chosen = gi.fit(
        "broiler", path, columns={"price": "georgia_dock_c_lb"}, units={"price": "cents/lb"}
    )
    assert chosen.parameters.price.mean == pytest.approx(2 * report.tables["series"]["mean"][2])


@pytest.mark.parametrize(
    ("header", "per_kg"),
    [
        ("cents_per_lb", 0.01 / 0.45359237),
        ("Georgia (cents per pound)", 0.01 / 0.45359237),
        ("¢/lb", 0.01 / 0.45359237),
        ("organic_lb", 1 / 0.45359237),
        ("eur_100kg", 0.01),
        ("EUR per 100 kg", 0.01),
        ("usd/tonne", 0.001),
        ("wholesale", 1),
    ],
)
def test_a_series_is_read_in_the_unit_of_its_header(header, per_kg):
    months = pd.DataFrame({"year": 2020, "month": range(1, 13)})
    prices = 100 + np.arange(12) % 5
    plain = gi.fit("broiler", months.assign(price=prices)).parameters.price.mean
    report = gi.fit("broiler", months.assign(**{header: prices}))
    assert report.parameters.price.mean == pytest.approx(per_kg * plain)
    assert any(note.startswith(f"Read {header!r} as") for note in report.notes)
