"""Sow records as farms keep them. All are synthetic."""

import io

import pandas as pd
import pytest

import growinv as gi
from tests.small import RUNS, SOW


def advise(*texts, model="sow", **options):
    tables = [pd.read_csv(io.StringIO(text.replace(" | ", "\n")), dtype=str) for text in texts]
    return gi.advise(model, tables, SOW, **options).tables["sows"].set_index("sow").sort_index()


SERVICES = (
    "Sow,Parity,Date served,Date farrowed,Born alive | a,1,2024-01-10,2024-05-04,13 | "
    "a,2,2024-06-05,, | a,2,2024-06-26,2024-10-19,17 | b,3,2024-04-01,2024-07-25,12 | "
    "b,4,2024-08-28,, | b,4,2024-08-29,, | b,4,2024-09-19,, | c,1,2024-10-01,,"
)


def test_a_service_without_a_litter_is_a_return_or_a_sow_in_pig():
    sows = advise(SERVICES)
    plain = advise("sow,parity,born_alive,returns | a,1,13, | a,2,17, | b,3,12,1 | c,0,,")
    shown = ["value_over_gilt", "parity", "returns", "next_litter"]
    pd.testing.assert_frame_equal(sows[shown], plain[shown])
    assert list(sows["action"]) == ["mate", "keep", "keep"]


def test_litters_after_the_date_are_not_born_yet():
    sows = advise(SERVICES, date="2024-07-01")
    assert sows[["parity", "returns", "action"]].to_numpy().tolist() == [
        [1, 1, "keep"],
        [2, 0, "keep"],
    ]


def test_services_and_exits_in_their_own_files_and_an_id_used_twice():
    litters = (
        "Sow,Parity,Farrowed,Alive | a,5,2022-01-01,6 | a,1,2024-05-04,15 | b,2,2024-05-04,14 | "
        "c,2,2024-05-04,14"
    )
    services = "Sow,Date served | a,2024-01-10 | b,2024-06-05 | b,2024-06-27"
    sows = advise(litters, services, "Sow,Removal date | a,2022-02-01 | c,2024-06-01")
    assert sows[["parity", "returns", "action"]].to_numpy().tolist() == [
        [1, 0, "mate"],
        [2, 1, "keep"],
    ]


def test_parities_side_by_side():
    wide = advise("Sow,Parity,BA1,BA2,BA3 | a,3,9,,11 | b,2,16,, | c,0,,,")
    long = advise("sow,parity,born_alive | a,1,9 | a,3,11 | b,1,16 | b,2, | c,0,")
    pd.testing.assert_frame_equal(wide, long)


@pytest.mark.parametrize(("model", "extra"), [("sow", {}), ("sow-herd", RUNS)])
def test_statuses_and_empty_dates_of_removal(model, extra):
    rows = ["a,2,15,Dead,", "b,2,15,Weaned,00000000", "c,8,9,In pig,", "d,2,15,,20250301"]
    rows += ["e,2,15,Snoozing,", *(f"x{n},1,14,Lactating,00/00/00" for n in range(9))]
    text = " | ".join(["Sow,Parity,Born alive,Status,Removal date", *rows])
    sows = advise(text, model=model, **extra)
    assert list(sows.index[:3]) == ["b", "c", "e"]
    assert sows["action"]["b"] == "mate"
    assert sows["action"]["c"] in ("keep", "cull when open")
    assert "'Snoozing' is not a known code" in sows["note"]["e"]


@pytest.mark.parametrize(
    "text",
    [
        "Sow,Parity,Litter size,Alive,Dead | a,3,16,10,6",
        "Sow,Parity,Total born,Stillborn,Mummies | a,3,16,4,2",
        "Sow,Parity,Litter size | a,3,10",
    ],
)
def test_only_live_piglets_count(text):
    assert advise(text)["last_litter"]["a"] == 10


@pytest.mark.parametrize(
    "text",
    [
        "Sow,BA1,BA2,BA3 | a,14,15,0 | b,0,0,0 | c,,,",
        "Sow,Parity,BA1,BA2,BA3 | a,2,14,15,0 | b,0,0,0,0 | c,0,,,",
        "Sow,Parity 1,,Parity 2, | ,Born alive,Weaned,Born alive,Weaned"
        " | a,14,12,15,13 | b,,,, | c,,,,",
        "sow,parity,born_alive | a,1,14 | a,2,15 | a,2,15 | b,0, | c,0,",
    ],
)
def test_padding_and_repeats_are_no_litters(text, tmp_path):
    (tmp_path / "sows.csv").write_text(text.replace(" | ", "\n"))
    sows = gi.advise("sow", tmp_path / "sows.csv", SOW).tables["sows"].set_index("sow")
    assert sows["parity"].to_dict() == {"a": 2, "b": 0, "c": 0}


def test_a_sow_that_is_due_is_kept_and_one_that_is_active_is_there():
    sows = advise(
        "Sow,Parity,Born alive,Due date,Removed | a,7,6,2025-07-05,Active", date="2025-06-30"
    )
    assert list(sows["action"]) == ["keep"]
