"""Advice that needs a word of warning gets one. The cows are synthetic."""

import numpy as np
import pandas as pd
import pytest

import growinv as gi
from tests.small import RUNS

TINY = {"resolution": {"lactations": 3, "merit_classes": 2, "yield_classes": 2}}
COWS = pd.DataFrame(
    {
        "id": ["a", "b"],
        "lactation": [1, 3],
        "days_in_milk": 90,
        "days_pregnant": 0,
        "milk": [36, 48],
    }
)


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"milk_price": 21.5}, "over 10 times"),
        ({"heifer_price": 2.5}, "as a cull"),
        ({"cull_price": 84}, "as a cull"),
    ],
)
def test_a_price_in_the_wrong_unit_is_noted(slip, words):
    for report in (gi.advise("dairy", COWS, [TINY, slip]), gi.simulate("dairy", [TINY, slip])):
        assert any(words in note for note in report.notes)


def test_usual_prices_bring_no_caution_and_the_last_lactation_does():
    report = gi.advise("dairy", COWS, TINY)
    assert [note for note in report.notes if "check" in note] == []
    notes = report.tables["cows"].set_index("id")["note"]
    assert "last lactation" in notes["b"]
    assert "last lactation" not in notes["a"]


def test_the_herd_has_the_cautions_of_one_cow():
    free = {"heifers": {"reared": 0, "buy": True}, "milk_price": 21.5, "quota.levy": 1}
    report = gi.advise("dairy-herd", COWS, [TINY, RUNS, free])
    assert "last lactation" in report.tables["cows"].set_index("id")["note"]["b"]
    notes = " ".join(report.notes)
    assert "over 10 times" in notes
    assert "quota.levy has no effect" in notes


def test_seasons_without_milk_are_refused():
    with pytest.raises(gi.ModelError, match="0 in every month"):
        gi.run("dairy", TINY, season={"enabled": True, "milk": [0] * 12})


def test_the_headline_of_fit_claims_no_variation_that_was_not_fitted():
    days = np.arange(10, 300, 3)
    tests = pd.DataFrame({"id": days, "lactation": 1, "days_in_milk": days, "milk": 30 + days % 7})
    assert "permanent" not in gi.fit("dairy", tests).headline
