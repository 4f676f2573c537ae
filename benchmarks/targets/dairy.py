"""The dairy model against QuantEcon, and how it scales.

Arguments choose parts: peer, limit, memory, scale.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import growinv as gi
from growinv.plugin import load_parameters
from growinv_dairy._economics import criterion
from growinv_dairy._process import build

from ._measure import best_in_turns, best_time, peak_megabytes, show

TOL = 1e-6
STEPS = (10, 20, 30, 50, 100)


def quantecon_solves(mdp, factor, values):
    """Modified policy iteration at each k, once it has been seen to agree with `values`.

    Value iteration needs thousands of sweeps at this discount factor, and the sparse LU of policy
    iteration takes longer on a fifth of the states than this does on all of them.
    """
    from quantecon.markov import DiscreteDP

    state, action, reward, transitions = mdp.to_pairs()
    peer = DiscreteDP(reward, transitions, factor, state, action)
    # Its values are within epsilon / 2.
    solves = [partial(peer.solve, "mpi", epsilon=2 * TOL, k=k) for k in STEPS]
    for solve in solves:
        np.testing.assert_allclose(solve().v, values, rtol=0, atol=2 * TOL)
    return solves


def against_peer():
    parameters = load_parameters("dairy")
    mdp, discounted = build(parameters).mdp, criterion(parameters)
    solution = gi.solve(mdp, discounted, tol=TOL)
    building = best_time(lambda: build(parameters), 3)
    theirs = quantecon_solves(mdp, (1 + parameters.interest_rate) ** (-1 / 12), solution.values)
    solving, *peers = best_in_turns([partial(gi.solve, mdp, discounted, tol=TOL), *theirs], 5)
    for k, seconds in zip(STEPS, peers, strict=True):
        print(f"QuantEcon with k={k}: {seconds:.2f} s")
    peer = min(peers)
    detail = f"{solving * 1e3:.0f} ms against {peer:.2f} s, {mdp.n_states:,} states"
    show("dairy: times faster than QuantEcon", peer / solving, at_least=50, detail=detail)
    show("dairy: improvement sweeps", solution.iterations, at_most=8)
    show("dairy: build, in solves", building / solving, at_most=10, detail=f"{building:.2f} s")


def with_a_limit():
    mdp, average = build(load_parameters("dairy")).mdp, gi.Average()
    free = mdp.long_run(gi.solve(mdp, average).policy).rate("replacements")
    limits = {"replacements": (None, 0.85 * free)}
    works = lambda: gi.solve(mdp, average), lambda: gi.solve_constrained(mdp, average, limits)
    plain, limited = best_in_turns(works, 2)
    detail = f"{limited:.1f} s against {plain:.2f} s"
    show("dairy: a limit on replacements, in solves", limited / plain, at_most=25, detail=detail)


def memory():
    def peak(merit_classes):
        return peak_of(["solve", "dairy", "--set", f"resolution.merit_classes={merit_classes}"])

    def peak_of(command):
        return peak_megabytes(
            f"from growinv.cli import main; main({command}, standalone_mode=False)"
        )

    herd = Path(__file__).parents[2] / "examples" / "records" / "herd.csv"
    advising = peak_of(["advise", "dairy", str(herd)])
    show("dairy: peak of `growinv advise dairy`, MB", advising, at_most=400)
    small = peak(5)
    show("dairy: peak of `growinv solve dairy`, MB", small, at_most=400)
    show("dairy: memory at ten times the states", peak(50) / small, at_most=12)


def scale():
    def seconds(merit_classes):
        parameters = load_parameters("dairy", resolution={"merit_classes": merit_classes})
        start = time.perf_counter()
        mdp = build(parameters).mdp
        building = time.perf_counter() - start
        return building, best_time(lambda: gi.solve(mdp, criterion(parameters), tol=TOL), 2)

    for name, one, ten in zip(("build", "solve"), seconds(5), seconds(50), strict=True):
        detail = f"{one:.2f} s to {ten:.2f} s"
        show(f"dairy: {name} time at ten times the states", ten / one, at_most=12, detail=detail)


if __name__ == "__main__":
    parts = {"peer": against_peer, "limit": with_a_limit, "memory": memory, "scale": scale}
    for name in sys.argv[1:] or parts:
        parts[name]()
