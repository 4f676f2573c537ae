"""What a third party can add, and the tools for doing so."""

import contextlib
import dataclasses
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import growinv as gi
from growinv.plugin import Chart, Model, Parameters, Report, models, new_plugin, parameter
from growinv.testing import check_model
from tests.small import SMALL

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "timber"
EXTRAS = """
import json, numpy as np, pandas as pd, growinv as gi
from growinv.plugin import hookimpl

@hookimpl
def growinv_methods():
    return {"first": lambda mdp, criterion: np.zeros(mdp.n_states, int)}

@hookimpl
def growinv_formats():
    return {
        ".jsonl": lambda path: pd.read_json(path, lines=True, dtype=False),
        ".pr": lambda path: gi.MDP.from_arrays(*json.loads(path.read_text())),
    }
"""
ARRAYS = [[[[1]], [[1]]], [[1, 3]]]


def test_a_plugins_method_is_checked_and_improved(install):
    install("extras", EXTRAS)
    solution = gi.solve(gi.MDP.from_arrays(*ARRAYS), gi.Discounted(0.5), method="first")
    assert solution.method.startswith("first+")
    assert (solution.policy[0], solution.values[0]) == (1, pytest.approx(6))


def test_a_plugins_formats_reach_the_commands(growinv, install, herd):
    install("extras", EXTRAS)
    pd.read_csv(herd, dtype={"id": str}).to_json("herd.jsonl", orient="records", lines=True)
    Path("model.pr").write_text(json.dumps(ARRAYS))
    plain, added = (growinv("advise", "toy", path, "--json") for path in (herd, "herd.jsonl"))
    assert json.loads(added.stdout) == json.loads(plain.stdout)
    assert gi.run("model.pr").summary["gain"] == pytest.approx(3)
    with pytest.raises(gi.ModelError, match="holds a DataFrame"):
        gi.run("herd.jsonl")
    with pytest.raises(gi.ModelError, match=r"cannot read absent\.pr"):
        gi.advise("toy", "absent.pr")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (EXTRAS + "GROWINV_INTERFACE = 2", "'bad' of the package bad.*wants version 2"),
        (EXTRAS.replace('"first"', '"renewal"'), "method 'renewal' of the plugin 'bad'.*left out"),
        (EXTRAS.replace(".pr", ".csv"), "format '.csv' of the plugin 'bad'.*left out"),
        (EXTRAS.replace('".pr"', '"pr"'), "'bad' of the package bad.*format 'pr'"),
    ],
    ids=["version", "method", "format", "suffix"],
)
def test_a_misfit_is_named_and_stops_nothing_else(install, source, message):
    install("toy")
    install("bad", source)
    with pytest.warns(UserWarning, match=message):
        assert gi.run("toy").model == "toy"


def installed(package, folder):
    """Install with pip into a folder of its own; returns a runner of Python there."""
    pip = ["-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, *pip, "--target", folder / "pip", package], check=True)
    environment = {**os.environ}
    environment["PYTHONPATH"] = os.pathsep.join([str(folder / "pip"), os.getenv("PYTHONPATH", "")])
    return lambda *words: subprocess.check_output(
        [sys.executable, *words], cwd=folder, env=environment, text=True
    )


def test_a_new_plugin_installs_runs_and_passes_its_tests(growinv, tmp_path):
    assert growinv("new-plugin", "fish-farm").exit_code == 0
    assert growinv("new-plugin", "fish-farm").exit_code == 2
    assert growinv("new-plugin", "../fish").exit_code == 2
    python = installed(tmp_path / "growinv-fish-farm", tmp_path)
    assert "Replace the machine" in python("-m", "growinv", "solve", "fish-farm")
    assert "2 passed" in python("-m", "pytest", "-q", "growinv-fish-farm/tests")
    assert (tmp_path / "growinv-fish-farm" / "growinv_fish_farm" / "__init__.py").exists()


def test_a_new_plugin_passes_mypy(tmp_path):
    api = pytest.importorskip("mypy.api")
    package = new_plugin("fish", tmp_path / "fish") / "growinv_fish"
    with contextlib.chdir(EXAMPLE.parents[1]):
        report, _, status = api.run(["--follow-imports=silent", str(package)])
    assert status == 0, report


def test_the_bus_example_finds_rusts_estimates(shared_data):
    source = EXAMPLE.with_name("bus") / "growinv_bus.py"
    assert len(source.read_text().splitlines()) < 150
    bus, records = runpy.run_path(str(source))["Bus"](), shared_data / "rust_bus_group4.csv"
    found = gi.fit(bus, records, replacement_cost=4, wear=1).parameters
    assert (found.replacement_cost, found.wear) == pytest.approx((10.075, 2.293), abs=5e-4)
    assert (found.stays, found.leaps) == pytest.approx((1682 / 4292, 55 / 4292))
    simulated = gi.simulate(bus).summary["engines_a_year"]
    assert simulated == pytest.approx(1200 / gi.run(bus).summary["engine_life"], rel=0.06)


def test_the_timber_example_gets_every_command(growinv, install, tmp_path):
    assert len((EXAMPLE / "growinv_timber.py").read_text().splitlines()) < 100
    python = installed(shutil.copytree(EXAMPLE, tmp_path / "timber"), tmp_path)
    (tmp_path / "forest.toml").write_text(python("-m", "growinv", "init", "timber"))
    install("timber", (EXAMPLE / "growinv_timber.py").read_text())
    assert growinv("solve", "timber", "--params", "forest.toml", "--out", "out").exit_code == 0
    assert "Fell at or above this price" in (tmp_path / "out" / "report.html").read_text("utf-8")
    sweep = ["sweep", "timber", "--vary", "price_cv=0,0.2", "--workers", "1", "--json"]
    steady, wandering = next(iter(json.loads(growinv(*sweep).stdout)["tables"].values()))

    age = np.arange(1, 121)
    harvest = 50 * 600 * (1 - np.exp(-0.04 * age)) ** 3
    faustmann = (harvest * 1.03**-age - 1000) / (1 - 1.03**-age)
    assert steady["land_value"] == pytest.approx(faustmann.max())
    assert steady["rotation"] == pytest.approx(age[faustmann.argmax()])
    assert wandering["land_value"] > steady["land_value"]


def test_the_kit_lists_each_fault():
    class Careless(Parameters):
        price: float = parameter(2.0, "$", "Price", price=True)
        seed: int = 0

    class Broken(Model):
        name, title, parameters = "Broken", "Broken", Careless

        def solve(self, parameters):
            print("solving")
            chart = Chart("Chart", pd.DataFrame({"a": [1]}), x="a", y="b")
            return Report(
                summary={"gain": parameters.price}, charts={"c": chart}, problem=lambda: 0
            )

        def reprice(self, parameters, previous):
            return dataclasses.replace(previous)

        def ignored(self, parameters):
            return {"prices": "a market"}

        def fit(self, parameters, records):
            return self.solve(parameters)

    with pytest.raises(AssertionError) as refusal:
        check_model(Broken())
    for fault in (
        *("lower-case", "'seed' has the name", "'seed' needs a meaning", "fit_layouts", "headline"),
        *(
            "pickled",
            "names 'prices', which is no parameter",
            "columns that its data lack",
            "differ in gain on a change of ['price']",
            "it prints",
        ),
    ):
        assert fault in str(refusal.value)


@pytest.mark.parametrize("name", models())
def test_the_bundled_models_conform(name):
    assert check_model(name, SMALL.get(name)) is None
