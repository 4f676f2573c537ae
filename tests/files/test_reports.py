import csv
import html
import json
import re
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import growinv as gi
from growinv.plugin import Chart, Report

from .growinv_toy import HERD, Toy

for library in ("matplotlib", "jinja2", "xlsxwriter"):
    pytest.importorskip(library)

IDS = ["=Rosa", "<b>", "</script><script>document.title='run'</script>", "@x", "$a^$", "007", "Søs"]
MILK = [9.5, 30, np.nan, 100.25, 20, 21, 22]
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)


@pytest.fixture(scope="module")
def advice():
    cows = pd.DataFrame({"id": IDS, "lactation": 1, "dim": 5, "milk": MILK, "calved": "2016-02-03"})
    return gi.advise(Toy(), cows, label="<i>=1+1")


@pytest.fixture(scope="module")
def folder(advice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    gi.report.write(advice, folder)
    return folder


def test_a_folder_holds_every_format(folder):
    names = {"report.json", "cows.csv", "parameters.toml", "report.html", "report.xlsx"}
    assert {path.name for path in folder.iterdir()} == names


def test_without_the_extra_the_plain_files_are_still_written(advice, tmp_path, monkeypatch):
    monkeypatch.setattr("growinv.report._extra.importlib.util.find_spec", lambda name: None)
    written = gi.report.write(advice, tmp_path)
    assert {path.name for path in written} == {"report.json", "cows.csv", "parameters.toml"}
    assert advice._repr_html_() is None
    with pytest.raises(ImportError, match=r"growinv\[report\]"):
        gi.report.draw(advice.charts["value"])


def test_json_has_null_for_what_is_missing_or_infinite():
    table = pd.DataFrame(
        {
            "x": [0.1 + 0.2, np.nan, np.inf],
            "n": pd.array([1, None, 3], "Int64"),
            "day": pd.to_datetime(["2016-02-03", None, None]),
            "kind": pd.Categorical(["a", None, "a"]),
        },
        index=pd.Index([7, 8, 9], name="age"),
    )
    text = gi.report.to_json(Report(summary={"gap": np.inf}, tables={"t": table}))
    result = json.loads(text, parse_constant=pytest.fail)
    assert result["summary"] == {"gap": None}
    first, second, third = result["tables"]["t"]
    assert first == {"age": 7, "x": 0.1 + 0.2, "n": 1, "day": "2016-02-03", "kind": "a"}
    assert second == {"age": 8, "x": None, "n": None, "day": None, "kind": None}
    assert third["x"] is None


def test_text_stays_text_in_csv_and_reads_back(folder):
    with open(folder / "cows.csv", encoding="utf-8-sig") as file:
        assert [row["id"] for row in csv.DictReader(file)][:4:3] == ["'=Rosa", "'@x"]
    assert list(gi.io.read_table(folder / "cows.csv", HERD).frame["id"]) == IDS


def test_text_stays_text_in_the_workbook(folder):
    book = CalamineWorkbook.from_path(folder / "report.xlsx")
    assert book.sheet_names == ["summary", "cows", "parameters"]
    head, *rows = book.get_sheet_by_name("cows").to_python()
    assert [row[0] for row in rows] == IDS
    assert (head[3], rows[3][3], rows[0][4].year) == ("milk (kg/day)", 100.25, 2016)
    with zipfile.ZipFile(folder / "report.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_a_long_table_goes_on_over_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr("growinv.report._workbook.SHEET_ROWS", 2)
    tables = {"../summary": pd.DataFrame({"n": [1, 2, 3]})}
    assert {p.parent for p in gi.report.write(Report(summary={}, tables=tables), tmp_path)} == {
        tmp_path
    }
    book = CalamineWorkbook.from_path(tmp_path / "report.xlsx")
    assert book.get_sheet_by_index(2).to_python() == [["n"], [3]]


def test_text_stays_text_on_the_page_in_a_notebook_and_in_the_terminal(advice, folder):
    for page in ((folder / "report.html").read_text(), advice._repr_html_()):
        assert "<td>&lt;b&gt;</td>" in page
        assert not re.search("<b>|<i>|<script>document", page)
        assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"]
    table = pd.DataFrame({"id": ["[bold]x[/]", "\x1b[2Jy", ":cow:"]})
    text = gi.report.to_text(Report(summary={}, tables={"t": table}))
    assert text.splitlines()[3:] == ["[bold]x[/]", " [2Jy", ":cow:"]


def test_a_wide_table_is_split_and_no_number_is_cut():
    table = pd.DataFrame({f"column_{i}": [123456.0 + i] for i in range(12)})
    text = gi.report.to_text(Report(summary={}, tables={"t": table}), width=50)
    assert all(f"{123456 + i:,}" in text for i in range(12))
    assert max(map(len, text.splitlines())) <= 50


PROBE = """<script>addEventListener("load", () => {
  const table = document.querySelector("table.sortable");
  const column = (n) => Array.from(table.tBodies[0].rows, (row) => row.cells[n].textContent);
  const click = () => (table.tHead.rows[0].cells[3].click(), column(3));
  document.body.dataset.seen = JSON.stringify({
    title: document.title, ids: column(0), up: click(), down: click(),
    drawn: Array.from(document.images, (image) => image.naturalWidth > 0),
  });
});</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no browser is installed")
def test_the_page_in_a_browser(folder, tmp_path):
    page = tmp_path / "page.html"
    page.write_text((folder / "report.html").read_text().replace("</body>", PROBE + "</body>"))
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, *flags, f"--user-data-dir={tmp_path}/profile", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    assert json.loads(html.unescape(re.search('data-seen="(.*?)"', dom)[1])) == {
        "title": "growinv toy",
        "ids": IDS,
        "up": ["9.50", "20.00", "21.00", "22.00", "30.00", "100.25", ""],
        "down": ["100.25", "30.00", "22.00", "21.00", "20.00", "9.50", ""],
        "drawn": [True],
    }


DATA = pd.DataFrame(
    {"x": [1, 2, 1, 2], "y": [1.0, 2, 3, 4], "z": 5.0, "g": list("aabb"), "m": ["", "sell", "", ""]}
)


def test_a_chart_draws_its_data():
    chart = Chart("T", DATA, x="x", y="y", by="g", band=("y", "z"), marks="m")
    report = Report(summary={}, charts={"c": chart}, units={"y": "kg"})
    (axes,) = report.figures["c"].axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[1, 2], [2], [3, 4]]
    assert (axes.get_ylabel(), axes.texts[0].get_text(), len(axes.collections)) == (
        "y (kg)",
        "sell",
        2,
    )
    bars = gi.report.draw(Chart("T", DATA[:2], x="x", y=("y", "z"), kind="bar")).axes[0].patches
    assert [bar.get_height() for bar in bars] == [1, 2, 5, 5]
    heat = gi.report.draw(Chart("T", DATA, x="x", y="g", value="y", kind="heatmap"))
    assert heat.axes[0].collections[0].get_array().tolist() == [[1, 2], [3, 4]]
    with pytest.raises(gi.ModelError, match="no column 'w'"):
        gi.report.draw(Chart("T", DATA, x="w", y="y"))


def test_empty_tables_and_charts_are_written(tmp_path):
    kinds = ("line", "step", "bar", "scatter", "heatmap")
    charts = {k: Chart("T", DATA[:0], x="x", y="y", value="g", kind=k) for k in kinds}
    report = Report(summary={}, tables={"none": pd.DataFrame(), "empty": DATA[:0]}, charts=charts)
    gi.report.write(report, tmp_path)
    assert (tmp_path / "report.html").read_text().count("<img") == 5
    assert "empty" in repr(report)


def test_a_table_loses_no_column_to_a_repeated_name():
    index = pd.MultiIndex.from_tuples([("north", 7)], names=["pen", "cow"])
    table = pd.DataFrame([[7, 1.5, 2.5]], index, ["cow", "milk", "milk"])
    (row,) = json.loads(gi.report.to_json(Report(summary={}, tables={"t": table})))["tables"]["t"]
    assert row == {"pen": "north", "cow": 7, "milk": 1.5, "milk_": 2.5}


def test_a_category_has_one_colour_in_every_chart():
    pytest.importorskip("matplotlib")
    data = pd.DataFrame({"x": [1, 2], "y": [1, 2], "do": pd.Categorical(["keep", "sell"])})
    both, one = (
        gi.report.draw(Chart("Chart", rows, x="x", y="y", by="do")).axes[0].lines
        for rows in (data, data[1:])
    )
    assert both[0].get_color() != both[1].get_color() == one[0].get_color()
