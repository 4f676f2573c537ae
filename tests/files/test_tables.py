import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import growinv as gi
from growinv.io import Column, Layout, read_table

from .conftest import HERD as CLEAN
from .growinv_toy import HERD

HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = {
    "id": ["0017", "0420", "B7"],
    "lactation": [1, 3, 2],
    "days_in_milk": [69, 254, 83],
    "milk": [42.3, 25.0, 29.1],
}
PAIR = Layout("pair", (Column("a", blanks=True), Column("b", required=False)))
DATES = Layout("dates", (Column("day", kind="date", blanks=True), Column("n", required=False)))


@pytest.fixture
def read(tmp_path):
    def read(content, layout=HERD, **options):
        path = tmp_path / "herd.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, layout, **options)

    return read


def workbook(sheets, formats=None):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                for c, cell in enumerate(row):
                    code = (formats or {}).get(c)
                    style = book.add_format({"num_format": code}) if code else None
                    if cell == "#DIV/0!":
                        sheet.write_formula(r, c, "=1/0", None, cell)
                    else:
                        sheet.write(r, c, cell, style)
    return buffer.getvalue()


SHEET = [HEADER.split(","), *map(list, zip(*EXPECTED.values(), strict=True))]

SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("Mælk;;;\n;;;\n" + EUROPEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "sep line": "sep=;\n" + EUROPEAN,
    "quoted": "\n".join('"' + row.replace(";", '","') + '"' for row in EUROPEAN.splitlines()),
    "case and aliases": "Cow ID,LACT, Days In Milk ,Milk (kg)\n" + BODY,
    "unit suffix": "id,parity,DIM (d),milk_kg\n" + BODY,
    "padding": CLEAN.replace(",", "  ,\u00a0 "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing on records": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "titles": "Herd list, February\nMilk\n\n" + CLEAN,
    "totals": CLEAN + "=====,====\nAverage,2,135,32.1\n\nTotal: 3\nPrinted by the office\n",
    "subtotal": f"{HEADER}\n{ROWS[0]}\nSubtotal,,,42.3\n{ROWS[1]}\n{ROWS[2]}\n",
    "pages": f"{HEADER}\n{ROWS[0]}\n\f{HEADER}\n# second page\n{ROWS[1]}\n{ROWS[2]}\n",
    "unit row": f"{HEADER}\n,,d,kg\n{BODY}",
    "unit in cells": CLEAN.replace("42.3", "42.3 kg"),
    "whole numbers with a point": CLEAN.replace(",69,", ",69.0,"),
    "protected ids": CLEAN.replace("0017", '"=""0017"""').replace("0420", "'0420"),
    "markdown": "|id|lactation|dim|milk|\n|---|---|---|---|\n|"
    + BODY.replace(",", "|").replace("\n", "|\n|"),
    "nul padding": CLEAN.replace("B7", "B7\0\0"),
    "remark with commas": "id,REMARK,lact,dim,milk\n0017,lame, left,1,69,42.3\n"
    "0420,-,3,254,25.0\nB7,ok,2,83,29.1\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, way):
    assert read(SAVED[way]).frame.to_dict("list") == EXPECTED


def test_workbooks_and_frames_read_like_a_clean_file(read):
    book = workbook({"About": [["Exported today"]], "Cows": [["Herd"], [], *SHEET]})
    records = read(book)
    assert records.frame.to_dict("list") == EXPECTED
    assert records.where(4, "milk").endswith("herd.csv, sheet 'Cows', line 4, column 'milk'")
    old = read_table(Path(__file__).parent / "samples" / "herd.xls", HERD)
    assert old.frame.to_dict("list") == EXPECTED
    frame = pd.DataFrame(EXPECTED)
    for source in (frame, frame.set_index("id"), frame.convert_dtypes(), frame.astype(str)):
        assert read_table(source, HERD).frame.to_dict("list") == EXPECTED


def test_a_sheet_reads_as_it_is_shown(read):
    layout = Layout(
        "x", (Column("id", kind="text"), Column("dead", unit="%"), Column("on", kind="date"))
    )
    rows = [["id", "dead (%)", "on"], [17, 0.05, datetime.date(2016, 2, 3)]]
    frame = read(workbook({"a": rows}, {0: "0000", 1: "0.0%"}), layout).frame
    assert frame.iloc[0].tolist() == ["0017", pytest.approx(5), pd.Timestamp("2016-02-03")]
    with pytest.raises(gi.ModelError, match="line 2, column 'milk': '#DIV/0!' is not a number"):
        read(workbook({"a": [SHEET[0], ["1", 1, 5, "#DIV/0!"]]}))


def test_an_xls_sheet_reads_as_it_is_shown():
    texts = Column("id", kind="text"), Column("pen", kind="text")
    layout = Layout("x", (*texts, Column("dead", unit="%", blanks=True)))
    path = Path(__file__).parent / "samples" / "marks.xls"
    frame = read_table(path, layout, sheet="formats").frame
    assert frame.iloc[0].tolist() == ["0017", "03", pytest.approx(5.12345)]
    for sheet, error in (("value", "#REF!"), ("formula", "#DIV/0!")):
        with pytest.raises(gi.ModelError, match=f"line 2, .*'{error}' is not a number"):
            read_table(path, layout, sheet=sheet)


def test_a_formula_that_was_never_worked_out_is_no_blank(read):
    buffer = io.BytesIO()
    book = workbook({"a": [SHEET[0], ["1", 1, 5, "=2*20"]]})
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():  # as openpyxl writes it
            new.writestr(name, old.read(name).replace(b"</f><v>0</v>", b"</f><v />"))
    with pytest.raises(gi.ModelError, match="line 2, column 'milk': '#FORMULA with no value"):
        read(buffer.getvalue())


@pytest.mark.parametrize(("tag", "message"), [("#REF!", "an error"), ("8.40003E+14", "rounded")])
def test_an_id_that_a_spreadsheet_spoilt_is_refused(read, tag, message):
    with pytest.raises(gi.ModelError, match=f"line 4, column 'id'.*{message}"):
        read(CLEAN.replace("B7", tag))


@pytest.mark.parametrize(
    ("last", "cows"),
    [
        ("Average Min Max", []),
        ("Min Max Mean", []),
        ("Total Max", []),
        ("Mean StDev Minimum Maximum", []),
        ("Max Total", ["Max"]),
        ("Average 9", ["Average", "9"]),
    ],
)
def test_closing_statistics_are_not_cows(read, last, cows):
    records = read(CLEAN + "".join(f"{name},2,135,32.1\n" for name in last.split()))
    assert list(records.frame["id"][3:]) == cows
    assert any("kept line 5, which may be a total" in note for note in records.notes) == bool(cows)


def test_pounds_under_a_header_in_kilograms_are_noted(read):
    text = "id,lact,dim,milk (kg)\n1,1,69,93\n2,3,254,55\n"
    assert "check the unit of 'milk (kg)': the mean is 74" in read(text).notes[0]
    assert read(text, units={"milk": "kg"}).notes == ()


def test_cells_under_no_header_are_noted(read):
    (note,) = read(CLEAN.replace("\n", ",\n").replace("42.3,", "42,3")).notes
    assert note.endswith("did not use column 5, which has no header, on line 2")


def test_names_that_differ_only_in_punctuation_keep_their_own_columns(read):
    layout = Layout("x", tuple(Column(n, required=False) for n in ("feed.price", "feed_price")))
    assert list(read("feed_price\n1\n", layout).frame) == ["feed_price"]


def test_a_stated_order_holds_for_a_month_in_words(read):
    for order, day in (("ymd", "2016-02-03"), ("dmy", "2003-02-16"), (None, "2003-02-16")):
        assert read("day\n16-Feb-03\n", DATES, date_order=order).frame["day"][2] == pd.Timestamp(
            day
        )


def test_two_fitting_sheets_need_a_choice(read):
    book = workbook({"May": SHEET[:2], "June": SHEET})
    with pytest.raises(gi.ModelError, match=r"'May' and .*'June' could each be the table"):
        read(book)
    assert len(read(book, sheet="June").frame) == 3
    with pytest.raises(gi.ModelError, match="did you mean 'June'"):
        read(book, sheet="Juni")


def test_every_skipped_line_is_named_and_the_rest_keep_their_numbers(read):
    records = read("Herd list\n" + SAVED["totals"])
    assert list(records.frame.index) == [3, 4, 5]
    assert {note.partition(": ")[2] for note in records.notes} == {
        "skipped line 1 as a title",
        "skipped line 6 as a rule",
        "skipped lines 7, 9 as a total",
        "skipped line 10 as a comment",
    }


def test_animals_with_odd_names_are_kept(read):
    text = f"{HEADER}\nSum,1,5,\n#12,1,5,20\nNA,1,5,20\n=Rosa,1,5,20\nMax,1,5,\n"
    assert list(read(text).frame["id"]) == ["Sum", "#12", "NA", "=Rosa", "Max"]


def test_names_survive_their_encoding(read):
    text = f"{HEADER},name\n1,1,5,20,{{}}\n2,1,5,20,Zoë\n"
    assert read(text.format("ÆØÅæøå").encode("cp1252")).frame["name"].iloc[0] == "ÆØÅæøå"
    mixed = text.format("Søs").encode().replace("ë".encode(), b"\xeb")
    assert list(read(mixed).frame["name"]) == ["Søs", "Zoë"]
    cyrillic = text.format("Зорька").encode("cp1251", "ignore")
    with pytest.raises(gi.ModelError, match=r"line 2, column 'name'.*--encoding"):
        read(cyrillic)
    assert read(cyrillic, encoding="cp1251").frame["name"].iloc[0] == "Зорька"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("25.0", "2x"), r"herd\.csv, line 3, column 'milk': '2x' is not a number"),
        (CLEAN.replace("25.0", "inf"), "line 3, column 'milk': 'inf' is not a number"),
        (CLEAN.replace("25.0", "1e999"), "line 3, column 'milk': '1e999' is not a number"),
        (CLEAN.replace("25.0", "-4"), "line 3, column 'milk': -4 is below .* 0 kg/day"),
        (CLEAN.replace("25.0", "2500"), "line 3, column 'milk': 2500 is above .* 130 kg/day"),
        (CLEAN.replace(",3,", ",2.5,"), "line 3, column 'lactation': 2.5 is not a whole number"),
        (CLEAN.replace(",3,", ",,"), "line 3, column 'lactation': a value is needed"),
        (CLEAN.replace("254", "1e30"), "line 3, column 'days_in_milk': 1e30 is too large"),
        (CLEAN.replace("B7", "0017"), "line 4, column 'id': '0017' is also on line 2"),
        (CLEAN.replace("42.3", "42,3"), "line 2: more cells than the 4 columns"),
        (CLEAN.replace("0420", '"0420'), r'line 3: a quote \("\) is opened and not closed'),
        (CLEAN.replace("0017", '"0017').replace("B7", 'B7"'), "line 2: a quote"),
        (CLEAN + "9,1", "line 5, column 'days_in_milk': a value is needed"),
        (CLEAN.replace(",milk", ",yield"), "line 1: no column 'milk'.*--column milk=HEADER"),
        (CLEAN.replace(",milk", ",milk (cm)"), "cannot convert 'cm' to kg/day"),
        (f"{HEADER},Milk\n1,1,5,20,30\n", "'milk' and 'Milk' could each be milk"),
        (f"{ROWS[0]}\n{HEADER}\n{ROWS[1]}\n", "line 1: this looks like a record"),
        (HEADER, "no records"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01", "not a text file"),
        (CLEAN.encode() + b"\0" * 512, "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0" + b"\x01" * 600, "damaged"),
    ],
)
def test_what_is_impossible_is_refused_with_its_place(read, text, message):
    with pytest.raises(gi.ModelError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        ("a;b\n1,234;2,5\n", {}, 1.234),
        ("a;b\n1.234;2,5\n", {}, 1234),
        ("a;b\n1.234,5;2\n", {}, 1234.5),
        ("a;b\n1 234,5;2\n", {}, 1234.5),
        ("a;b\n0,234;2\n", {}, 0.234),
        ("a,b\n1.234,2\n", {}, 1.234),
        ('a,b\n"1,234",2.5\n', {}, 1234),
        ('a,b\n"1,234,567",2\n', {}, 1234567),
        ("a\n1,5\n2,5\n", {}, 1.5),
        ("a\tb\n1,234\t2\n", {"decimal": ","}, 1.234),
        ("a\tb\n1,234\t2\n", {"decimal": "."}, 1234),
        ("a,b\n\u22122e-1,2\n", {}, -0.2),
    ],
)
def test_the_file_shows_its_decimal_mark(read, text, options, first):
    assert read(text, PAIR, **options).frame["a"].iloc[0] == first


@pytest.mark.parametrize(
    "text", ["a;b\n1,234;2\n", 'a,b\n"1,234",2\n', "a\tb\n1.234\t2\n", "a;b\n1,234;2,5\n7;2.5\n"]
)
def test_an_ambiguous_number_is_not_guessed(read, text):
    with pytest.raises(gi.ModelError, match=r"line 2, column 'a'.* may be 1\.234 or 1234"):
        read(text, PAIR)


@pytest.mark.parametrize(
    "cell",
    [
        *("2016-02-23", "2016/2/23", "20160223", "23.02.2016", "23/02/2016", "02/23/16", "42423"),
        *("23-Feb-16", "February 23rd, 2016", "Tue, 23 Feb 2016", "2016-02-23T05:30:00Z"),
        *("2/23/2016 5:30 PM", "23. februar 2016"),
    ],
)
def test_usual_date_spellings(read, cell):
    days = read(f"day;n\n{cell};1\n00000000;2\n", DATES).frame["day"]
    assert days.iloc[0] == pd.Timestamp("2016-02-23")
    assert pd.isna(days.iloc[1])


def test_day_and_month_are_not_guessed(read):
    with pytest.raises(gi.ModelError, match=r"line 2.*may be 2016-02-03 or 2016-03-02"):
        read("day\n03/02/2016\n", DATES)
    assert read("day\n03/02/2016\n", DATES, date_order="mdy").frame["day"].iloc[0].month == 3
    assert read("day\n03/02/2016\n13/02/2016\n", DATES).frame["day"].iloc[0].month == 2
    with pytest.raises(gi.ModelError, match=r"line 3.*not a date in the order dmy"):
        read("day\n13/02/2016\n02/13/2016\n", DATES)
    with pytest.raises(gi.ModelError, match="'2016-02-30' is not a date"):
        read("day\n2016-02-30\n", DATES)


def test_pounds_are_converted_when_stated_and_caught_when_not(read):
    pounds = f"{HEADER}\n1,1,5,93.3\n2,1,5,55.1\n3,1,5,140\n"
    with pytest.raises(gi.ModelError, match=r"column 'milk': the mean is .*--unit milk=lb"):
        read(pounds)
    expected = np.array([93.3, 55.1, 140]) * 0.45359237
    assert np.allclose(read(pounds, units={"milk": "lb"}).frame["milk"], expected)
    assert np.allclose(read(pounds.replace(",milk", ",Milk [lbs/day]")).frame["milk"], expected)
    assert read(pounds.replace("140", "90"), units={"milk": "kg"}).frame["milk"].iloc[0] == 93.3
    assert read(CLEAN, units={"milk": "litres"}).frame["milk"].iloc[1] == pytest.approx(25.75)
    price = Layout("price", (Column("price", unit="money per kg"),))
    value = read("price (cents/lb)\n100\n", price).frame["price"].iloc[0]
    assert value == pytest.approx(1 / 0.45359237)


def test_a_column_can_be_named(read):
    text = CLEAN.replace(",milk", ",yield per day")
    assert read(text, columns={"milk": "Yield per day"}).frame.to_dict("list") == EXPECTED
    with pytest.raises(gi.ModelError, match="did you mean 'milk'"):
        read(text, columns={"mlik": "yield per day"})
    with pytest.raises(gi.ModelError, match=r"no column 'nome' \(given for name\)"):
        read(CLEAN, columns={"name": "nome"})


def test_the_first_layout_that_fits_is_used_and_other_columns_can_be_kept(read):
    crops = Layout("crops", (Column("year", kind="integer"),), others="number")
    records = read("Margins\nyear;Carrot;Celery\n1;292,5;\n", [HERD, crops])
    assert records.layout == "crops"
    assert np.array_equal(records.frame.to_numpy(), [[1, 292.5, np.nan]], equal_nan=True)


def test_limits_are_refused_before_reading(read, tmp_path, monkeypatch):
    with open(tmp_path / "vast.csv", "wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(gi.ModelError, match="limit of 200 MB"):
        read_table(tmp_path / "vast.csv", HERD)
    with pytest.raises(gi.ModelError, match="limit of 20,000 columns"):
        read("a," * 30_000)
    with pytest.raises(gi.ModelError, match="reaches to CW1000000"):
        read(workbook({"a": {0: SHEET[0], 999_999: [None] * 100 + ["stray"]}}))
    monkeypatch.setattr("growinv.io.tables._xlsx.MAX_UNPACKED_BYTES", 1_000_000)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2_000_000)
    with pytest.raises(gi.ModelError, match="unpacks to more than"):
        read(buffer.getvalue())


def test_a_missing_file_or_a_folder_is_a_plain_error(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(gi.ModelError, match="cannot read"):
            read_table(source, HERD)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6) | st.text(',;"\n\t.-e', max_size=6))
def test_damage_gives_a_table_or_a_message(tmp_path_factory, place, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    junk = junk.encode() if isinstance(junk, str) else junk
    path.write_bytes(CLEAN.encode()[:place] + junk + CLEAN.encode()[place:])
    try:
        records = read_table(path, HERD)
    except gi.ModelError:
        return
    assert len(records.frame) >= 3 or any("skipped" in note for note in records.notes)
