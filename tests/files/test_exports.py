"""Tables as farms' software exports them. All figures are synthetic."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import growinv as gi
from growinv.io import Animals, Column, Layout, Records, read_table

from .test_tables import workbook

ID = Column("id", kind="text", aliases=("cow", "cow no"))
CODES = {"preg": "pregnant", "5": "pregnant", "2": "open", "1": "barred", "pd-": "open"}
COWS = Layout(
    "cows",
    (
        ID,
        Column("days", aliases=("dim", "days in milk"), unit="days", minimum=0),
        Column("calved", kind="date", required=False, blanks=True, instead_of="days"),
        Column(
            "milk",
            aliases=("yield", "daily yield"),
            unit="kg/day",
            maximum=150,
            blanks=True,
            conversions={"l": 1.03},
            codes={"dry": "dry"},
            parts=("am", "pm", "noon"),
        ),
        Column("fat", unit="%", maximum=15, required=False, blanks=True, spare=True),
        Column("status", kind="text", required=False, blanks=True, codes=CODES),
        Column("date", kind="date", required=False, blanks=True, spare=True),
    ),
    dated_by="date",
)
SERVED = Column("served", kind="date", aliases=("ai date",))
FARM = (COWS, Layout("services", (ID, SERVED), dated_by="served", beside=True))
FARM += Animals.exit_layouts(ID)
WEIGHTS = Layout(
    "weights",
    (
        Column("pen", kind="text"),
        Column("age", unit="days", usual_mean=(7, 100)),
        Column("weight", aliases=("bw",), unit="kg", maximum=50, across="age", unsaid_unit="g"),
    ),
)
EXPECTED = {"id": ["7", "8"], "days": [40, 210], "milk": [31.5, 22.0]}
BODY = "7,40,31.5\n8,210,22\n"


@pytest.fixture
def save(tmp_path):
    def save(content, name="export.xls"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def read(save):
    return lambda content, layout=COWS, **options: read_table(save(content), layout, **options)


SHAPES = {
    "two rows": "Cow,Days,Daily\nno.,in milk,yield\n" + BODY,
    "two rows under a title": "May\nCow,Days,Daily\n,in milk,yield\n" + BODY,
    "two rows on each page": "Cow,Days,Daily\n,in milk,yield\n7,40,31.5\n"
    "Cow,Days,Daily\n,in milk,yield\n8,210,22\n",
    "two rows and units": "Cow,Days,Daily\n,in milk,yield\n,d,kg\n" + BODY,
    "twins": "Cow,Days,Days,Daily,Daily\n,dry,in milk,feed,yield\n7,0,40,9,31.5\n8,0,210,9,22\n",
    "merged": "Cow,This lactation,\n,DIM,Milk\n" + BODY,
    "merged over another's": "Cow,DIM,Previous,,Now,\n,,Milk,Peak,Milk,Peak\n"
    "7,40,1,1,31.5,1\n8,210,1,1,22,1\n",
    "milkings": "Cow,DIM,Milk AM,Milk PM\n7,40,17,14.5\n8,210,12,10\n",
    "milkings, one unused": "Cow,DIM,AM,Noon,PM\n7,40,17,,14.5\n8,210,12,,10\n",
    "milkings under a unit": "Cow,DIM,Milk (g),\n,,AM,PM\n7,40,17000,14500\n8,210,12000,10000\n",
    "a remark for a unit": "Cow,DIM,Milk (24h)\n" + BODY,
    "a unit and a remark": 'Cow,DIM,"Milk (kg/cow/day, avg)"\n' + BODY,
    "html": "<table><tr><th>Cow<th>DIM<th>Milk<tr><td>7<td>40<td><b>31.5</b>"
    "<tr><td>8&nbsp;</td><td>210</td><td>22</td></tr></table>",
    "html, merged and nested": "<style>td {}</style><table><tr><td>Farm</td></tr><tr><td><table>"
    "<tr><td rowspan=2>Cow</td><td colspan=2>Today</td></tr><tr><td>Days in<br>milk<td>Milk</tr>"
    "<tr><td>7<td>40<td>31,5<tr><td>8<td>210<td>22</table></td></tr></table>",
    "excel xml": '<?xml version="1.0"?><Workbook><Table>'
    + "".join(
        f'<Row><Cell><Data>{a}</Data></Cell><Cell ss:Index="3"><Data>{b}</Data></Cell>'
        f"<Cell><Data>{c}</Data></Cell></Row>"
        for a, b, c in (("Cow", "DIM", "Milk"), (7, 40, 31.5), (8, 210, 22))
    )
    + "</Table></Workbook>",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_reads_like_a_plain_table(read, shape):
    assert read(SHAPES[shape]).frame.to_dict("list") == EXPECTED


def test_a_merged_header_in_a_workbook(read):
    rows = [["Cow", "DIM", "Milk (lb)"], [None, None, "AM", "PM"], [7, 40, 40, 30]]
    records = read(workbook({"a": rows}))
    assert records.frame["milk"].tolist() == [pytest.approx(70 * 0.45359237)]
    assert records.shown("milk", "kg") == ("lb", pytest.approx(1 / 0.45359237))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Ko,Dage,Ydelse,Ydelse\n7,40,9,31.5\n8,210,9,22\n", ("#1", "#2", "#4")),
        ("Notat\nKo,Dage,Mælk\nnr,,i dag\n\n" + BODY, ("#1", "#2", "#3")),
        (BODY, ("#1", "#2", "#3")),
        ("Ko,Dage,M1,M2\n7,40,17,14.5\n8,210,12,10\n", ("Ko", "Dage", "M1 + M2")),
        ("Ko,Dage,M,M\n7,40,17,14.5\n8,210,12,10\n", ("Ko", "#2", "#3+#4")),
        ("Ko,#1,A+B\n" + BODY, ("Ko", "#1", "A+B")),
    ],
)
def test_columns_by_position_and_as_sums(read, text, columns):
    chosen = dict(zip(EXPECTED, columns, strict=True))
    assert read(text, columns=chosen).frame.to_dict("list") == EXPECTED


def test_half_a_day_of_milk_is_not_a_yield(read):
    records = read("Cow,DIM,AM,PM\n1,9,17,\n2,9,17,0\n3,9,0,0\n4,9,9,8\n")
    np.testing.assert_array_equal(records.frame["milk"], [np.nan, np.nan, 0, 17])
    assert any("lines 2, 3, where a part is missing" in note for note in records.notes)


@pytest.mark.parametrize(
    ("header", "options", "size"),
    [
        ("Milk (L)", {}, 1.03),
        ("Milk litres", {}, 1.03),
        ("MilkLbs", {}, 0.45359237),
        ("Lbs milk", {}, 0.45359237),
        ("Milk (US gal)", {}, 3.785411784 * 1.03),
        ("Milk (kg/week)", {}, 1 / 7),
        ("Milk (gal)", {"units": {"milk": "imp-gal"}}, 4.54609 * 1.03),
        ("Milk (jin)", {"units": {"milk": "kg"}}, 1),
    ],
)
def test_units_in_headers(read, header, options, size):
    frame = read(f"Cow,DIM,{header}\n7,40,10\n", **options).frame
    assert frame["milk"].tolist() == [pytest.approx(10 * size)]


@pytest.mark.parametrize(
    ("header", "chosen", "message"),
    [
        ("Milk (gal)", False, "US or imperial"),
        ("milk_gallons", False, "US or imperial"),
        ("Milk (jin)", False, "cannot convert 'jin'"),
        ("Mjölk [pints]", True, "cannot convert 'pints'"),
        ("Milk (kg/lactation)", False, "cannot convert"),
        ("Milk\n,,(jin)", False, "cannot convert 'jin'"),
        ("Milk\n,,jin", False, "cannot convert 'jin'"),
    ],
)
def test_an_unknown_unit_is_never_dropped(read, header, chosen, message):
    with pytest.raises(gi.ModelError, match=f"{message}.*--unit milk="):
        read(f"Cow,DIM,{header}\n{BODY}", columns={"milk": header} if chosen else {})


def test_a_unit_of_time_may_lead_the_header(read):
    assert read("Cow,Weeks milked,Milk\n7,3,9\n", columns={"days": "#2"}).frame["days"][2] == 21


@pytest.mark.parametrize(
    "header",
    [
        "Pen,BW d7,BW d14,BW d21",
        "Pen,Day 7,Day 14,Day 21",
        "Pen,weight_7_g,weight_14_g,weight_21_g",
        "Pen,BW wk1 (g),BW wk2 (g),BW wk3 (g)",
        "Pen,Weight (g),,\n,7,14,21",
    ],
)
def test_a_wide_table_is_stacked(read, header):
    frame = read(f"{header}\nA,200,500,900\nB,210,,950\n", WEIGHTS).frame
    assert list(frame["pen"]) == list("AAABB")
    assert list(frame["age"]) == [7, 14, 21, 7, 21]
    assert list(frame["weight"]) == pytest.approx([0.2, 0.5, 0.9, 0.21, 0.95])


def test_weeks_in_headers_are_not_taken_for_days(read):
    with pytest.raises(gi.ModelError, match="--unit age=weeks"):
        read("Pen,BW1,BW2,BW3\nA,200,500,900\n", WEIGHTS)


def herd_with(*bad, cows=40):
    return (
        "id,dim,milk,status\n" + "".join(f"{n},50,30,open\n" for n in range(cows)) + "\n".join(bad)
    )


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("x,50,3o,open", "'3o' is not a number"),
        ("x,-3,30,open", "below the least"),
        ("x,,30,open", "a value is needed"),
        ("x,50,30,Tiddly", "'Tiddly' is not a known code"),
        ("x,50,30,5,open", "more cells"),
    ],
)
def test_one_bad_cell_sets_its_row_aside_and_many_refuse_the_file(read, row, reason):
    records = read(herd_with(row), strict=False)
    assert len(records.frame) == 40
    assert list(records.set_aside["id"]) == ["x"]
    assert reason in records.set_aside["reason"][42]
    assert "set aside line 42" in records.notes[0]
    for text, strict in ((herd_with(*[row] * 8), False), (herd_with(row), True)):
        with pytest.raises(gi.ModelError, match=f"line 42.*{reason}"):
            read(text, strict=strict)


def test_a_table_that_must_be_whole_loses_no_row():
    units = pd.DataFrame({"unit": list("abcde"), "size": 1, "age": [1, 2, "old", 4, 5]})
    with pytest.raises(gi.ModelError, match="'old' is not a number"):
        gi.advise("plant-replacement", units)


def test_codes_are_known_given_or_named(read):
    text = "id,dim,milk,status\n1,5,9,PREG\n2,5,DRY,5.0\n3,5,9,PD-\n4,5,9,PD+\n5,5,9,Tom\n"
    with pytest.raises(gi.ModelError, match=r"'PD\+', 'Tom' in 'status' mean, with --code"):
        read(text)
    frame = read(text, codes={"pd+": "pregnant", "tom": "Open"}).frame
    assert list(frame["status"]) == ["pregnant", "pregnant", "open", "pregnant", "open"]
    assert list(frame["milk_code"]) == ["", "dry", "", "", ""]
    assert "status" not in read(text, columns={"status": "none"}).frame
    with pytest.raises(gi.ModelError, match="cannot mean 'opne'; did you mean 'open'"):
        read(text, codes={"Tom": "opne"})
    with pytest.raises(gi.ModelError, match="'1' is not a known code"):  # yes and no
        read("id,dim,milk,status\n1,5,9,1\n2,5,9,1\n")


def test_what_the_model_can_spare_does_not_refuse_the_file(read):
    records = read("id,dim,milk,fat,calved,date\n1,5,9,310,01/02/25,03/04/25\n")
    assert list(records.frame) == ["id", "days", "milk"]
    assert sum("left out" in note for note in records.notes) == 3
    with pytest.raises(gi.ModelError, match="--date-order"):
        read("id,milk,calved\n1,9,01/02/25\n")
    with pytest.raises(gi.ModelError, match="--date-order"):
        read("id,dim,milk,date\n1,5,9,03/04/25\n", date="2025-03-20")


def test_several_files_are_joined_and_later_records_ignored(save):
    paths = [
        save("cow,ai date\n7,2025-01-20\n7,2025-04-01\n", "services.csv"),
        save("id,dim,milk,date\n7,10,30,2025-01-05\n7,41,32,2025-02-05\n", "a.csv"),
        save(
            "id;dim;milk;date\n7;41;32;2025-02-05\n7;69;33;2025-03-05\n7;99;x;2025-04-05", "b.csv"
        ),
        save("Cow,Date,Reason\n9,2025-02-01,lame\n", "exits.csv"),
    ]
    records = read_table(paths, FARM, date=datetime.date(2025, 3, 31))
    assert list(records.frame["days"]) == [10, 41, 69]
    assert records.where(records.frame.index[-1], "days").endswith("b.csv, line 3, column 'dim'")
    assert {name: len(t.frame) for name, t in records.beside.items()} == {"services": 1, "exits": 1}
    with pytest.raises(gi.ModelError, match=r"services\.csv, line 1: no column 'days'"):
        read_table([paths[0], paths[3]], FARM)
    with pytest.raises(gi.ModelError, match="no records up to 2024"):
        read_table(paths, FARM, date="2024-01-01")
    with pytest.raises(gi.ModelError, match="unclear"):
        read_table(paths, FARM, date="03/04/2025")


def test_a_choice_goes_to_the_files_that_it_fits(save):
    paths = [
        save("Ko,dim,milk,Date\n7,10,30,2025-01-05\n", "a.csv"),
        save("Nr,Dag\n7,2025-01-04\n", "b.csv"),
    ]
    records = read_table(paths, FARM, columns={"id": "#1", "2:id": "Nr", "served": "Dag"})
    assert list(records.beside["services"].frame["id"]) == ["7"]
    with pytest.raises(gi.ModelError, match="no file has a column 'Fedt'"):
        read_table(paths, FARM, columns={"id": "Ko", "2:id": "Nr", "served": "Dag", "fat": "Fedt"})


def test_the_other_sheets_of_a_workbook_are_read_beside_it(read):
    services = [["cow", "ai date"], [7, datetime.date(2025, 1, 4)]]
    book = workbook({"AI": services, "Herd": [["id", "dim", "milk"], [7, 10, 30]]})
    assert len(read(book, FARM).beside["services"].frame) == 1


def test_the_saved_mapping_reads_the_next_export(growinv):
    Path("may.csv").write_text("Ko;Nr;Dage;M;M\n7;1;40;20;50\n")
    options = [
        f"--column={text}" for text in ("id=#1", "lactation=Nr", "days_in_milk=#3", "milk=#5")
    ]
    first = growinv("advise", "toy", "may.csv", *options, "--unit", "milk=lb", "--out", "out")
    assert "milk from 'M' in lb" in " ".join(first.stdout.split())
    assert "milk from &#39;M&#39; in lb" in Path("out/report.html").read_text()
    again = growinv("advise", "toy", "may.csv", "--mapping", "out/mapping.toml", "--out", "out")
    assert again.stdout == first.stdout
    # Columns that were given by position are found by their headers, and twins are not guessed.
    Path("june.csv").write_text("Dage;Nr;Ko;M;M\n40;1;7;20;50\n")
    moved = growinv("advise", "toy", "june.csv", "--mapping", "out/mapping.toml", "--json")
    assert moved.stdout == Path("out/report.json").read_text()
    Path("july.csv").write_text("Ko;Nr;Dage;M;Fedt;M\n7;1;40;20;4;50\n")
    assert "'#5:M'" in growinv("advise", "toy", "july.csv", "--mapping", "out/mapping.toml").stderr


def test_a_saved_unit_does_not_overrule_a_new_header(read, save):
    mapping = save('[units]\nmilk = "lb"', "mapping.toml")
    with pytest.raises(gi.ModelError, match="says kg, and the mapping file says lb"):
        read("id,dim,Milk (kg)\n" + BODY, mapping=mapping)


def test_a_mapping_file_of_format_1_opens(read):
    text = "Ko;Dage;M;M;Stand\n7;40;9;10,5;Drægtig\n".encode("cp1252")
    frame = read(text, mapping=Path(__file__).parent / "samples" / "mapping-1.toml").frame
    assert frame.iloc[0].tolist() == ["7", 40, pytest.approx(19.5 * 1.03), "pregnant"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('growinv = { kind = "mapping", format = 2 }', "has format 2"),
        ('growinv = { format = 1, model = "dairy" }', "not a mapping file"),
        ("[colums]", "did you mean 'columns'"),
        ("[columns]\nid = 2", "id must be text"),
        ('[columns]\nmlik = "x"', "did you mean 'milk'"),
        ("columns", "not valid TOML"),
    ],
)
def test_a_bad_mapping_file_is_named(read, save, text, message):
    with pytest.raises(gi.ModelError, match=message):
        read("id,dim,milk\n" + BODY, mapping=save(text, "mapping.toml"))


def test_a_page_that_is_cut_short_is_refused(read):
    with pytest.raises(gi.ModelError, match="cut short"):
        read(SHAPES["html"][:-20])


@pytest.mark.parametrize(
    ("rows", "stays", "numbers", "left"),
    [
        ("3:2020-01 1:2023-01", "", [0, 1], [True, False]),
        ("1:2020-01 1:2023-01", "2018-01:2020-06 2021-01:", [0, 1], [True, False]),
        ("2:2020-01 3:2020-08", "2017-01:2020-03 2020-05:", [0, 0], [False]),  # lent, and back
        ("2:2020-01", "2017-01:2020-01", [0], [True]),
        ("2:2020-01", "2017-01:2025-01", [0], [False]),  # after the date
        ("1:2023-01", "2010-01:2015-01", [0], [False]),  # the cow before her
    ],
)
def test_reused_ids_and_exits(rows, stays, numbers, left):
    parities, days = zip(*(row.split(":") for row in rows.split()), strict=True)
    moves = pd.DataFrame([s.split(":") for s in stays.split()], columns=["entry_date", "exit_date"])
    moves = moves.apply(pd.to_datetime).astype("datetime64[s]")
    moves.insert(0, "id", "7")
    records = Records(pd.DataFrame(), "cows", "", beside={"exits": Records(moves, "exits", "")})
    found = Animals(
        records, ["7"] * len(days), parities, pd.to_datetime(days), pd.Timestamp("2024")
    )
    assert (found.number.tolist(), found.left.tolist()) == (numbers, left)
