"""The models of field.py, each beside its fastest peer that agrees, at a tolerance of 1e-6 (Linux).

Arguments pick models by name. A run of all of them also draws build/field.png.
"""

import os
import sys
import time
from functools import partial
from pathlib import Path

os.environ |= {"OPENBLAS_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}

import numpy as np

import growinv as gi

from .. import field, peers
from ._measure import show

PEER_CAP = 15.0  # seconds


def ours(problem, criterion, threads):
    """Seconds of the first solve of a new model, and with its making; and the values or gains."""
    runs = []
    while len(runs) < 5 and np.sum(runs) < 3:
        start = time.perf_counter()
        mdp = gi.MDP.from_pairs(*problem)
        made = time.perf_counter()
        solution = gi.solve(mdp, field.criterion(criterion), tol=peers.TOL, threads=threads)
        runs.append(time.perf_counter() - np.array([made, start]))
    assert solution.converged
    return *np.min(runs, axis=0), solution.values if solution.gains is None else solution.gains


def warm_up():
    for criterion in (0.9, "total"):
        ours(field.grid(60, criterion=criterion)[0], criterion, 1)
    for k in (0, 5):
        peers.quantecon(field.bus()[0], 0.9, 600, k)


def race(name):
    """Times faster than the best peer: the solve on one thread, and all on two."""
    (*arrays, rows), criterion = field.MODELS[name]()
    problem = (*map(np.ascontiguousarray, arrays), rows)
    alone, _, values = ours(problem, criterion, 1)
    # Storm's gains are good to a relative tolerance.
    allowed = 2 * peers.TOL * np.abs(values).max() if criterion == "average" else 10 * peers.TOL
    best, cap = None, PEER_CAP
    for label, peer in peers.contenders(problem, criterion):
        result = peers.in_a_child(partial(peer, problem, criterion, cap))
        if result and (gap := np.abs(result[1] - values).max()) > allowed:
            print(f"  {label} differs by {gap:.1g}")
        elif result and (best is None or result[0] < best[0]):
            best, cap = (result[0], label), 1.5 * result[0] + 0.05
    assert best, f"no peer finished {name} and agreed"
    # Again after the peers, as the machine's speed drifts.
    alone, whole = min(alone, ours(problem, criterion, 1)[0]), ours(problem, criterion, 2)[1]
    detail = f"{alone * 1e3:.3g} ms; {whole * 1e3:.3g} ms made; {best[1]}: {best[0] * 1e3:.4g} ms"
    show(f"{name}, {values.size:,} states", best[0] / alone, at_least=1.5, detail=detail)
    return best[0] / alone, best[0] / whole


def draw(ratios, path):
    from matplotlib.figure import Figure

    names = sorted(ratios, key=ratios.get)
    figure = Figure(figsize=(7, 5.6), layout="constrained")
    axes = figure.subplots()
    alone, whole = np.array([ratios[name] for name in names]).T
    axes.plot(alone, names, "o", color="#1f5fa8", label="solve, one thread")
    axes.plot(whole, names, "o", color="#c46a12", mfc="none", label="from_pairs and solve, two")
    axes.axvline(1, color="black", linewidth=1)
    ticks = [1, 2, 5, 10, 20, 50, 100, 200]
    axes.set(xscale="log", xlabel="Times faster than the best peer's solve", ymargin=0.03)
    axes.set_xticks(ticks, map(str, ticks))
    axes.grid(color="0.9")
    axes.legend(loc="lower right")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    warm_up()
    ratios = {name: race(name) for name in sys.argv[1:] or field.MODELS}
    alone, whole = np.exp(np.log(list(ratios.values())).mean(axis=0))
    show("solve, one thread: geometric mean", alone, at_least=8)
    show("from_pairs and solve, two threads: geometric mean", whole, at_least=5)
    if not sys.argv[1:]:
        draw(ratios, Path("build/field.png"))
