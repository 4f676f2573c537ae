"""A sweep of 100 price conditions beside QuantEcon, and advice on large herd files.

Arguments pick parts by name (sweep, herds); without any, both run.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import growinv as gi

from ..bench_dairy import synthetic_history
from ._measure import best_time, show
from .mdp import TOL, quantecon_best

# Of 10 to 100 evaluation steps, these are the quickest; a warm start gains QuantEcon nothing.
BEST_K = (20, 30, 50)
VARY = ("--vary", "milk_price=0.35:0.55:10", "--vary", "heifer_price=1800:2700:10")


def sweep_command():
    """Seconds and rows of the whole command: start-up, building, solving and every output file."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "growinv", "sweep", "dairy", *VARY, "--out", folder]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        return seconds, json.loads(Path(folder, "report.json").read_text())["tables"]["scenarios"]


def quantecon_seconds(row):
    """QuantEcon's solve alone for one condition, which also checks the sweep's answer to it."""
    report = gi.run("dairy", milk_price=row["milk_price"], heifer_price=row["heifer_price"])
    factor = report.solution.criterion.factor
    seconds, _, values = quantecon_best(report.problem.to_pairs(), factor, BEST_K)
    assert np.abs(values - report.solution.values).max() <= 2 * TOL
    name = "net_return_per_cow_year"
    assert np.isclose(row[name], report.summary[name], rtol=1e-9)
    return seconds


def sweep():
    ours, rows = sweep_command()
    assert len(rows) == 100
    assert max(row["error_bound"] for row in rows) <= TOL
    theirs = sum(map(quantecon_seconds, rows[5::22]))
    detail = f"{ours:.3g} s; {theirs:.3g} s"
    show("dairy: QuantEcon's 5 over our 100 conditions", theirs / ours, at_least=1, detail=detail)


def herds():
    layouts = gi.plugin.models()["dairy"].advise_layouts
    whole, reading = [], []
    with tempfile.TemporaryDirectory() as folder:
        for cows in (10_000, 100_000):
            path = Path(folder, f"{cows}.csv")
            synthetic_history(cows).to_csv(path, index=False)
            whole.append(best_time(partial(gi.advise, "dairy", path), 2))
            reading.append(best_time(partial(gi.io.read_table, path, layouts), 2))
    detail = "{:.3g} s, {:.3g} s; reading {:.3g} s, {:.3g} s".format(*whole, *reading)
    show(
        "dairy: 100,000 over 10,000 cows with a year of history",
        whole[1] / whole[0],
        at_most=12,
        detail=detail,
    )


if __name__ == "__main__":
    for part in (sweep, herds):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
