"""Growth records as farms keep them. All are synthetic."""

import numpy as np
import pandas as pd
import pytest

import growinv as gi

AGE = 7 * np.arange(1, 7)
WEIGHT = np.array([190, 490, 950, 1540, 2190, 2850])
FEED = np.array([170, 390, 650, 930, 1170, 1350])  # grams a bird in each week
DEAD = np.array([100, 50, 40, 40, 50, 60])
ALIVE = 12_000 - DEAD.cumsum()
HOUSE = FEED / 1000 * (ALIVE + DEAD / 2)
PLAIN = {"age": AGE, "weight_g": WEIGHT}


def recorded(columns, curve):
    curves = gi.fit("broiler", pd.DataFrame(columns)).tables["curves"]
    return 1000 * curves["recorded"][curves["curve"] == curve].to_numpy()


@pytest.mark.parametrize(
    "columns",
    [
        PLAIN | {"Feed (g)": FEED.cumsum()},
        {"Week": AGE // 7, "Weight": WEIGHT, "Feed": FEED},
        PLAIN | {"Feed (g/bird/week)": FEED},
        PLAIN | {"Birds": ALIVE, "Dead": DEAD, "Feed used (kg)": HOUSE},
        PLAIN | {"Placed": 12_000, "Dead": DEAD.cumsum(), "Total feed (t)": HOUSE.cumsum() / 1000},
    ],
)
def test_feed_becomes_what_a_bird_has_eaten(columns):
    assert recorded(columns, "feed") == pytest.approx(FEED.cumsum())


def test_daily_intake_at_weekly_weighings_is_integrated():
    found = recorded(PLAIN | {"Daily feed (g)": 5 * AGE}, "feed")
    assert found == pytest.approx(2.5 * AGE**2)


@pytest.mark.parametrize(
    "columns",
    [
        {"age": AGE[1:], "weight_g": WEIGHT[1:], "Weekly feed (g)": FEED[1:]},
        PLAIN | {"Feed (kg)": HOUSE},
    ],
)
def test_feed_that_cannot_be_summed_or_shared_out_is_refused(columns):
    with pytest.raises(gi.ModelError, match=r"line \d: feed"):
        gi.fit("broiler", pd.DataFrame(columns))


def test_mortality_comes_from_the_dead():
    report = gi.fit("broiler", pd.DataFrame(PLAIN | {"Birds": ALIVE, "Dead": DEAD}))
    assert report.parameters.mortality == pytest.approx(1 - (ALIVE[-1] / 12e3) ** (1 / 6), rel=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"Age": AGE, "Actual weight (g)": WEIGHT, "Target weight (g)": 1.2 * WEIGHT},
        {"Age": AGE, "House 1 weight (g)": WEIGHT, "Standard weight (g)": 1.2 * WEIGHT},
        {"Age": AGE, "north_weight_g": WEIGHT, "ross308_weight_g": 1.2 * WEIGHT, "Diet": "plain"},
        {
            "flock": ["A"] * 6 + ["Target"] * 6,
            "age": [*AGE, *AGE],
            "BW": [*WEIGHT, *(1.2 * WEIGHT)],
        },
        {"Diet": "plain", "Age": AGE, "LBW": WEIGHT},
        {"Pen": ["A"]} | {f"BW d{age}": [grams] for age, grams in zip(AGE, WEIGHT, strict=True)},
    ],
)
def test_the_flocks_own_weights_are_found(columns):
    assert recorded(columns, "weight") == pytest.approx(WEIGHT)


def test_a_price_near_the_cutoff_is_a_close_call():
    flocks = gi.advise("broiler", pd.DataFrame({"age": 42, "price": [1.1, 1.4, 1.5, 1.8]}))
    table = flocks.tables["flocks"]
    assert list(table["close_call"]) == list(
        (table["cutoff_price"] / table["price"] - 1).abs() < 0.1
    )
    assert table["close_call"].sum() == 2


def test_a_dropped_digit_is_left_out_and_pounds_are_asked_about():
    slipped = np.where(AGE == 28, 154, WEIGHT)
    ages = [f"Week {age // 7}" for age in AGE]
    assert recorded({"Age": ages, "weight_g": slipped}, "weight") == pytest.approx(
        WEIGHT[AGE != 28]
    )
    assert (
        "pounds" in gi.fit("broiler", pd.DataFrame({"age": AGE, "weight": WEIGHT / 453.6})).notes[0]
    )
