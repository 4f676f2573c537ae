import functools

import pandas as pd
import pytest

import growinv as gi
from tests.small import RUNS, SOW


def test_with_gilts_at_hand_the_herd_is_the_one_sow_model():
    gilts = {"delivered": 0, "purchase_price": 330}
    herd = gi.simulate("sow-herd", [SOW, RUNS], gilts=gilts, stalls=100, interest_rate=0.1)
    gain = gi.run("sow", SOW, criterion="per-time").solution.gain
    assert herd.summary["net_return_per_year"] == pytest.approx(100 * 365.25 * gain)
    assert herd.summary["net_return_ahead"] == pytest.approx(100 * 365.25 * gain, rel=0.02)
    assert any("ignores interest_rate" in note for note in herd.notes)


def test_short_of_gilts_only_the_poorest_open_sows_go():
    rows = [
        (f"s{sow}", parity, 6 + sow % 13, "yes" if sow < 13 else "")
        for sow in range(60)
        for parity in range(1, 6 if sow < 13 else 2 + sow % 4)
    ]
    litters = pd.DataFrame(rows, columns=["sow", "parity", "born_alive", "open"])
    few, many = (
        gi.advise("sow-herd", litters, [SOW, RUNS], gilts={"due": [due, 0, 0]}) for due in (1, 20)
    )
    culled = many.tables["sows"].query("action == 'cull'")["sow"].tolist()
    assert culled == [f"s{sow}" for sow in range(len(culled))]
    assert few.summary["open"] == 13
    assert few.summary["to_cull"] < len(culled)
    assert few.summary["gilt_value"] > many.summary["gilt_value"]
    with pytest.raises(gi.ModelError, match="neither yes nor no"):
        gi.advise("sow-herd", litters.assign(open="soon"), SOW)


def test_a_gilt_that_fills_a_long_empty_stall_is_worth_far_more_than_in_the_long_run():
    litters = pd.DataFrame({"sow": range(40), "parity": 1, "born_alive": 14})
    report = gi.advise("sow-herd", litters, [SOW, RUNS], stalls=80)
    summary = report.summary
    assert summary["gilt_value"] - summary["gilt_value_error"] > 2 * summary["long_run_gilt_value"]
    assert not any("may cull" in note for note in report.notes)


def test_advice_that_rests_on_another_worth_of_a_gilt_says_so(monkeypatch):
    uncorrected = functools.partial(gi.herd.solve, standard_terms=False)
    monkeypatch.setattr(gi.herd, "solve", uncorrected)
    litters = pd.DataFrame({"sow": range(40), "parity": 1, "born_alive": 14})
    report = gi.advise("sow-herd", litters, [SOW, RUNS], stalls=80)
    assert any("may cull too many" in note for note in report.notes)


def test_a_herd_unlike_the_parameters_is_warned_as_one_sow_is():
    litters = pd.DataFrame({"sow": range(20), "parity": 1, "born_alive": 9})
    gilts = {"delivered": 0, "purchase_price": 330}
    report = gi.advise("sow-herd", litters, [SOW, RUNS], gilts=gilts)
    assert "average -5.7 piglets" in report.notes[0]


def test_a_pregnancy_that_shows_in_its_last_week_is_refused_by_name():
    with pytest.raises(gi.ModelError, match="return_days must be 7 or more below"):
        gi.run("sow-herd", SOW, reproduction={"return_days": 100, "gestation_days": 105})
