"""Other people's machines: other systems, full disks, limits, and awkward text."""

import base64
import dataclasses
import datetime
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import growinv as gi
from growinv._core import machine
from growinv.plugin import Chart, Report
from growinv.testing import check_model

from .growinv_toy import HERD, Toy

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="sets limits that only Linux has")

# What Windows lacks or refuses. The libraries that stand in for it have their own ways there.
NO_POSIX = """
import builtins, fcntl, os, subprocess, sys
import filelock, loky, psutil

def ours():
    return sys._getframe(2).f_globals["__name__"].startswith("growinv")

def importing(name, *args, real=builtins.__import__, **options):
    if name in ("fcntl", "resource", "pwd", "termios") and ours():
        raise ModuleNotFoundError(name)
    return real(name, *args, **options)

def fsync(descriptor, real=os.fsync):
    if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise OSError(9, "Bad file descriptor")
    real(descriptor)

def start(self, *args, real=subprocess.Popen.__init__, **options):
    assert not (options.get("pass_fds") or options.get("preexec_fn"))
    real(self, *args, **options)

builtins.__import__, os.fsync, subprocess.Popen.__init__ = importing, fsync, start
del os.fork, os.register_at_fork, os.sysconf, os.sched_getaffinity
sys.modules["matplotlib"] = None  # slow to draw with

from growinv._core.memory import require_memory
from growinv.cli import main

require_memory(1e8, "a look at the machine")
for command in sys.argv[1:]:
    assert not main(command.split(), standalone_mode=False)
"""


def python(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.fixture
def no_pages(monkeypatch):
    monkeypatch.setattr("growinv.report._folder.installed", lambda *modules: False)


@on_linux
def test_the_commands_run_without_posix(growinv, herd):
    commands = [
        *("list", "init toy", "solve toy --out a", "simulate toy", "new-plugin orchard"),
        *("fit toy herd.csv -o farm.toml", "advise toy herd.csv --params farm.toml --out a"),
        *["sweep toy --vary peak=30,40 --out b"] * 2,
    ]
    run = python(NO_POSIX, *commands, text=True)
    assert (run.returncode, "Warning" in run.stderr) == (0, False), run.stderr
    assert "2 finished scenarios were found" in run.stdout
    assert len(pd.read_csv("a/cows.csv")) == 3


@pytest.mark.parametrize(
    ("environment", "shown"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, rb"\u0417\u043e\u044f"),
        ({"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, "Зоя".encode()),
    ],
)
def test_ids_survive_a_western_console(growinv, herd, environment, shown):
    herd.write_text(herd.read_text().replace("B7", "Зоя"), "utf-8")
    code = "from growinv.__main__ import run; run()"
    printed = python(code, "advise", "toy", herd, env=os.environ | environment).stdout
    assert shown in printed
    assert not re.search(rb"\?|u2500", printed)


def test_a_printed_report_needs_no_more_than_ascii():
    text = str(gi.run(Toy()))
    assert "-----" in text
    assert text.isascii()


def test_a_report_that_is_open_in_excel_stays_and_the_new_one_is_kept(
    tmp_path, monkeypatch, no_pages
):
    gi.report.write(gi.run(Toy()), tmp_path)
    before, real = contents(tmp_path), os.replace

    def replace(source, target):
        if tmp_path / "months.csv" in (Path(source), Path(target)):
            raise PermissionError(13, "The file is being used by another process")
        real(source, target)

    monkeypatch.setattr("os.replace", replace)
    monkeypatch.setattr("growinv.io._replacing._WAITS", (0,))
    with pytest.raises(gi.ModelError, match=r"months\.csv: it is open in another program.*new-1"):
        gi.report.write(gi.run(Toy(), months=3), tmp_path)
    assert contents(tmp_path) == before
    assert len(pd.read_csv(tmp_path / "new-1" / "months.csv")) == 3


LIMITED = """
import resource, sys
sys.modules["matplotlib"] = None
sys.dont_write_bytecode = True
kind, limit = getattr(resource, sys.argv.pop(1)), int(sys.argv.pop(1))
resource.setrlimit(kind, (limit, limit))
"""
COMMAND = LIMITED + "from growinv.__main__ import run; run()"


@on_linux
def test_a_full_disk_leaves_the_earlier_results_whole(growinv, no_pages):
    """A limit on the size of files fails a write as a full disk does."""
    growinv("solve", "toy", "--out", "out")
    before = contents("out")
    assert len(before["report.json"]) < 1000 < len(before["parameters.toml"])
    solve = ("solve", "toy", "--set", "peak=50", "--out", "out")
    run = python(COMMAND, "RLIMIT_FSIZE", "1000", *solve, text=True)
    assert (run.returncode, contents("out")) == (2, before)
    assert re.fullmatch(r"Error: cannot write .*Nothing was replaced\n", run.stderr)


@on_linux
def test_a_full_disk_stops_a_sweep_plainly_and_it_resumes(growinv, no_pages):
    sweep = ("sweep", "toy", "--vary", "peak=30:40:6", "--workers", "1", "--out", "out", "--json")
    run = python(COMMAND, "RLIMIT_FSIZE", "1000", *sweep, text=True)
    assert run.returncode == 2
    assert re.fullmatch(r"Error: cannot write .*finished\.jsonl: .*goes on from them\n", run.stderr)
    resumed = growinv(*sweep)
    assert json.loads(resumed.stdout)["summary"]["failed"] == 0
    assert "finished scenarios were found" in resumed.stderr


@on_linux
def test_a_limit_on_address_space_is_heeded_and_a_small_file_is_read_within_it(tmp_path):
    gi.write_hmp(gi.MDP.from_arrays([[[1]]], [[3]]), tmp_path / "small.hmp")
    code = """
import growinv as gi
print(gi.solve(mdp := gi.read_hmp("small.hmp"), gi.Average()).gain)
gi.solve(mdp, gi.FiniteHorizon(150_000_000))
"""
    few = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = python(LIMITED + code, "RLIMIT_AS", str(2 * 10**9), cwd=tmp_path, text=True, env=few)
    assert float(run.stdout) == pytest.approx(3)
    assert re.search(r"ModelError: .* needs about 2.4 GB .* limit .* is 1\.\d GB", run.stderr)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (
            "0::/slurm/job/step",
            {
                "slurm/job/memory.max": "3000000",
                "slurm/job/step/memory.max": "max",
                "slurm/cpu.max": "250000 100000",
                "slurm/job/cpu.max": "max 100000",
            },
        ),
        (
            "4:memory:/slurm/job\n3:cpu,cpuacct:/slurm/job\n2:pids:/other",
            {
                "memory/slurm/memory.limit_in_bytes": "3000000",
                "memory/slurm/job/memory.limit_in_bytes": "9223372036854771712",
                "cpu/slurm/job/cpu.cfs_quota_us": "300000",
                "cpu/slurm/job/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_limits_of_nested_control_groups(tmp_path, monkeypatch, groups, files):
    for name, text in {"own": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    assert (machine.shared_bytes.__wrapped__(), machine.cpu_quota.__wrapped__()) == (3e6, 3)


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_date_in_a_general_cell_counts_from_the_workbooks_own_epoch(tmp_path, from_1904):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    days = (datetime.date(2024, 3, 5) - datetime.date(1899, 12, 30)).days - 1462 * from_1904
    with xlsxwriter.Workbook(tmp_path / "herd.xlsx", {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "lactation", "dim", "milk", "calved"])
        sheet.write_row(1, 0, [44001, 1, 69, 30.5, days])
    row = gi.io.read_table(tmp_path / "herd.xlsx", HERD).frame.iloc[0]
    assert (row["id"], row["calved"]) == ("44001", pd.Timestamp("2024-03-05"))


def test_a_workbook_loses_no_column_and_says_where_it_cuts():
    pytest.importorskip("xlsxwriter")
    from growinv.report._workbook import workbook

    wide = pd.DataFrame(np.arange(16_386.0)[None]).rename(columns="c{}".format)
    tables = {"wide": wide, "long": pd.DataFrame({"text": ["\U0001f404" * 20_000]})}
    with pytest.warns(UserWarning, match="sheet 'long', row 2, column 1 of the workbook is cut"):
        data = workbook(Report(summary={}, tables=tables))
    assert zipfile.ZipFile(io.BytesIO(data)).testzip() is None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    assert book.get_sheet_by_name("wide 2").to_python()[1] == [0, 16_384, 16_385]
    assert book.get_sheet_by_name("long").to_python()[1][0].endswith("have the whole text]")


def test_control_characters_reach_neither_a_chart_nor_the_terminal():
    pytest.importorskip("matplotlib")
    name = "Ro\x01sa\x1b[2J\u202e71\uffff"
    table = pd.DataFrame({name: [name], "value": [1.0]})
    chart = Chart(name, table, x=name, y="value", kind="bar", marks=name, y_label=name)
    report = Report(summary={name: name}, tables={name: table}, charts={"a": chart}, notes=(name,))
    assert not re.search("[\x01\x1b\u202e]", gi.report.to_text(report))
    svg = base64.b64decode(re.search("base64,([^\"']+)", gi.report.to_html(report))[1])
    assert "Ro sa" in "".join(ElementTree.fromstring(svg).itertext())


def slipping(change):
    class Slipping(Toy):
        reprice, simulate = gi.plugin.Model.reprice, gi.plugin.Model.simulate

        def solve(self, parameters):
            report = super().solve(parameters)
            return dataclasses.replace(report, **change(report, parameters))

    return Slipping()


def copied(parameters, **changes):
    return {"parameters": parameters.model_copy(update=changes)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r, p: {"notes": "Mind the gap."}, "`notes` is one string"),
        (lambda r, p: {"units": {"porfit": "money"}}, "`units` has 'porfit'.*mean 'profit'"),
        (lambda r, p: copied(p, paek=1), "unknown key 'paek'.*mean 'peak'"),
        (lambda r, p: copied(p, feed=p.feed.model_copy(update={"prize": 1})), "key 'feed.prize'"),
        (
            lambda r, p: {"charts": {"a": dataclasses.replace(r.charts["margin"], kind="bars")}},
            "unknown kind 'bars'.*mean 'bar'",
        ),
    ],
)
def test_a_plugins_slip_is_named_and_its_report_still_comes(change, message, monkeypatch):
    monkeypatch.setattr("growinv.testing.installed", lambda *modules: False)
    with pytest.warns(UserWarning, match=message):
        assert gi.run(slipping(change)).notes in ((), ("Mind the gap.",))
    with pytest.warns(UserWarning, match=message):
        check_model(slipping(change))


def test_an_array_as_a_table_is_named():
    model, message = slipping(lambda r, p: {"tables": {"grid": np.eye(2)}}), "'grid' is of type nd"
    with pytest.warns(UserWarning, match=message):
        report = gi.run(model)
    for form in (gi.report.to_text, gi.report.to_json):
        with pytest.raises(gi.ModelError, match=message):
            form(report)
    with pytest.warns(UserWarning, match=message), pytest.raises(AssertionError, match=message):
        check_model(model)
