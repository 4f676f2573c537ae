"""Runs `init` and `solve` of every installed model, as a user would: FOLDER [--extras]."""

import importlib.resources
import json
import subprocess
import sys
from pathlib import Path

BUNDLED = {
    *("beef-trade", "broiler", "broiler-schedule", "dairy", "dairy-herd"),
    *("plant-expansion", "plant-replacement", "sector-risk", "sow", "sow-herd"),
}


def growinv(*arguments):
    command = [Path(sys.executable).with_name("growinv"), *arguments]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, (arguments, done.stderr.decode())
    return done.stdout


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
    assert json.loads(growinv("solve", name, "--params", parameters, "--out", out, "--json"))[
        "summary"
    ]
    assert (out / "report.html").exists() == (out / "report.xlsx").exists() == extras, name
print(f"{growinv('--version').decode().strip()}: {len(names)} models ran, extras: {extras}")
