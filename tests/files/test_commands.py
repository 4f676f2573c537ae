import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from . import growinv_toy


def test_list_names_each_model_and_its_package(growinv):
    rows = json.loads(growinv("list", "--json").stdout)["tables"]["models"]
    assert {row["name"]: row["package"] for row in rows}["toy"] == "toy"
    assert "toy" in growinv("list").stdout


def test_version_shows_the_vector_level_and_threads(growinv):
    assert "vector level" in growinv("--version").stdout


def test_the_terminal_shows_the_decision_first_with_units(growinv):
    lines = growinv("solve", "toy", "--rows", 2).stdout.splitlines()
    assert lines[0] == "Dry off after month 7."
    assert lines[2].split() == ["profit", "25.90", "money/cow"]
    assert "months (first 2 of 12 rows)" in lines


def test_init_then_fit_then_advise(growinv, herd):
    text = growinv("init", "toy", "--preset", "organic").stdout
    assert "# Peak yield\n# Unit: kg/day. Allowed: above 0. Source: a synthetic figure." in text
    Path("farm.toml").write_text(text)
    assert growinv("fit", "toy", herd, "--params", "farm.toml", "-o", "farm.toml").exit_code == 0
    assert (
        "Source of the default: assumption.\n# Changed from the default, 0.4.\nmilk_price" in text
    )
    assert Path("farm.toml").read_text() == text.replace(
        "Source: a synthetic figure.\npeak = 35.0",
        "Source of the default: a synthetic figure.\n# Fitted to herd.csv.\npeak = 42.3",
    )
    assert not list(Path().glob("*.bak"))
    done = growinv("advise", "toy", herd, "--params", "farm.toml", "--unit", "milk=lb", "--json")
    result = json.loads(done.stdout)
    assert list(result) == ["summary", "tables"]
    assert result["tables"]["cows"][0]["id"] == "0017"
    assert result["tables"]["cows"][0]["value"] == pytest.approx(42.3 * 0.45359237 * 0.6)
    assert "converted 'milk'" in done.stderr


def test_the_parameters_used_reproduce_the_result(growinv):
    Path("bonus.txt").write_text("5")
    changes = ("--set", "feed.price=0.1", "--set", "bonus_file=bonus.txt")
    first = growinv("solve", "toy", *changes, "--out", "out", "--json").stdout
    assert Path("out/report.json").read_text() == first
    assert growinv("solve", "toy", "--params", "out/parameters.toml", "--json").stdout == first


def test_a_second_fit_does_not_lose_edited_prices(growinv, herd):
    for _ in range(2):
        assert "Warning" not in growinv("fit", "toy", herd, "-o", "farm.toml").stderr
    edited = Path("farm.toml").read_text().replace("milk_price = 0.4", "milk_price = 0.33")
    Path("farm.toml").write_text(edited)
    assert "drops milk_price = 0.33" in growinv("fit", "toy", herd, "-o", "farm.toml").stderr
    assert Path("farm.toml.1.bak").read_text() == edited


def test_results_spare_the_files_that_parameters_name(growinv):
    Path("months.csv").write_text("5")
    done = growinv("solve", "toy", "--set", "bonus_file=months.csv", "--out", ".")
    assert "would overwrite months.csv" in done.stderr
    assert Path("months.csv").read_text() == "5"


def test_help_lists_the_columns_of_a_model(growinv):
    assert "(kg/day)" in growinv("advise", "toy", "--help").stdout
    assert "lists a model's columns" in growinv("fit", "--help").stdout


def test_a_seed_fixes_a_simulation(growinv):
    one, again, two = (growinv("simulate", "toy", "--seed", n, "--json").stdout for n in (1, 1, 2))
    assert one == again != two


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve tyo", "unknown model 'tyo'"),
        ("solve toy --set milk_price=0,45", "use a decimal point"),
        ("solve toy --set milk_price", "is not NAME=VALUE"),
        ("solve toy --set preset=organic", "unknown parameter 'preset'"),
        ("solve toy --set peak=__import__('os').abort()", "peak must be a number"),
        ("solve toy --params absent.toml", "cannot read absent.toml"),
        ("solve toy --params herd.csv", "herd.csv, line 1"),
        ("solve toy --out herd.csv/out", "is not a folder"),
        ("advise toy absent.csv", "cannot read absent.csv"),
        ("advise toy herd.csv --unit milk=feet", "cannot convert 'feet'"),
        ("advise toy herd.csv --encoding klingon", "unknown encoding"),
        ("advise toy herd.csv --sheet May", "not a workbook"),
        ("fit toy herd.csv -o herd.csv", "would overwrite the records"),
        ("fit toy herd.csv -o .", "not a plain file"),
        ("simulate toy --seed -1", "seed must be"),
        ("advise toy herd.csv farm.toml", "with --params"),
        ("advise herd.csv", "Give a model"),
        ("advise toy herd.csv --vary peak=1,2", "with --set for each"),
        ("sweep toy herd.csv --vary peak=1,2", "takes no records"),
        ("sweep toy --vary peak=30-40", "NAME=LOW:HIGH:COUNT"),
        ("sweep toy --vary peak=1:2:0.1", "not a step"),
        ("sweep toy", "nothing varies"),
        ("sweep toy --vary peek=1,2", "did you mean 'peak'"),
        ("sweep toy --vary peak=1:2", "neither LOW:HIGH:COUNT nor A,B,C"),
        ("sweep toy --vary peak=1:2:1", "COUNT of at least 2"),
        ("sweep toy --vary peak=1:2:99999999999", "limit of 100,000"),
        ("sweep toy --vary peak=1:2:1000 --vary milk_price=1:2:1000", "limit of 100,000"),
        ("sweep toy --vary peak=1,2 --vary peak=3", "given twice"),
        ("sweep toy --vary peak=1,2 --set months=0", "months must be at least 2"),
        ("sweep toy --vary peak=1,2 --workers 0", "workers must be"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(growinv, herd, command, message):
    done = growinv(*command.split(), "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_results_never_overwrite_the_records(growinv, herd):
    records = herd.rename("cows.csv")
    before = records.read_text()
    done = growinv("advise", "toy", records, "--out", ".")
    assert done.exit_code == 2
    assert records.read_text() == before
    assert not Path("report.json").exists()


def test_json_stays_clean_when_a_plugin_prints_and_another_is_broken(growinv, install):
    source = Path(growinv_toy.__file__).read_text().replace('"toy"', '"loud"')
    install("loud", source.replace('_log(parameters, "solve")', "print('hi')") + "print('hello')")
    install("bad", "1 / 0")
    done = growinv("solve", "loud", "--json")
    assert json.loads(done.stdout)["summary"]["last_month"] == 7
    assert "Warning: the plugin 'bad'" in done.stderr


@pytest.mark.posix
def test_long_work_shows_progress_in_a_terminal(growinv):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "growinv", "sweep", "toy", "--vary", "peak=20,30", "--json"]
    command += ["--workers", "1"]
    environment = os.environ | {"TOY_SECONDS": "0.6", "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        screen = b""
        try:
            while part := os.read(ours, 4096):
                screen += part
        except OSError:  # how Linux ends a terminal's output
            pass
        assert json.load(run.stdout)["summary"]["scenarios"] == 2
    os.close(ours)
    assert b"Scenarios" in screen
    assert b"%" in screen
