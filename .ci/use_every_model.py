"""Runs `init` and `solve` of every installed model, as a user would: FOLDER [--extras]."""

import importlib.resources
import json
import runpy
import subprocess
import sys
from pathlib import Path

import tomlkit
from click.testing import CliRunner

from growinv.cli import main

SMALL = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "small.py"))["SMALL"]
BUNDLED = {
    *("beef-trade", "broiler", "broiler-schedule", "dairy", "dairy-herd"),
    *("plant-expansion", "plant-replacement", "sector-risk", "sow", "sow-herd"),
}


def growinv(*arguments):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, (arguments, done.stderr)
    return done.stdout_bytes


folder, extras = Path(sys.argv[1]), "--extras" in sys.argv
folder.mkdir(exist_ok=True)
package = importlib.resources.files("growinv")
assert (package / "py.typed").is_file()
assert (package / "_kernels" / "mdp" / "rows.pyi").is_file()
names = {row["name"] for row in json.loads(growinv("list", "--json"))["tables"]["models"]}
assert names == BUNDLED, names
for name in sorted(names):
    parameters, out = folder / f"{name}.toml", folder / name
    parameters.write_bytes(growinv("init", name))
    options = ["--params", parameters, "--out", out, "--json"]
    if name in SMALL:
        small = folder / "small.toml"
        small.write_text(tomlkit.dumps(SMALL[name]))
        options += ["--params", small]
    assert json.loads(growinv("solve", name, *options))["summary"]
    assert (out / "report.html").exists() == (out / "report.xlsx").exists() == extras, name
command = [Path(sys.executable).with_name("growinv"), "--version"]
version = subprocess.check_output(command, text=True).strip()
print(f"{version}: {len(names)} models ran, extras: {extras}")
