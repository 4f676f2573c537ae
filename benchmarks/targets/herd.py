"""The herd simulator against vectorised NumPy, and its time from 100 to 10,000 cows."""

import numpy as np

from ..bench_herd import dairy_herd, rough_plan
from ..numpy_herd import NumpyHerd
from ._measure import best_in_turns, show

MONTHS, COWS_IN_ALL = 60, 40_000


def measure(herd, peer, cows):
    """Print the ratio to NumPy, and return nanoseconds a cow-month under the fitted policy."""
    plan, start = rough_plan(herd, cows)
    herds = COWS_IN_ALL // cows

    def ours(policy="one-animal", threads=None):
        return plan.simulate(
            MONTHS, start=start, policy=policy, herds=herds, threads=threads
        ).reward

    def theirs():
        return peer.simulate(start.animals, start.due, MONTHS, herds)

    assert abs(ours().mean() / theirs().mean() - 1) < 0.01
    runs = theirs, ours, lambda: ours(threads=1), lambda: ours("fitted")
    numpy, both, one, fitted = 1e9 * best_in_turns(runs, 5) / (MONTHS * COWS_IN_ALL)
    show(
        f"{herds} herds of {cows:,} cows: NumPy / ours",
        numpy / both,
        at_least=5,
        detail=f"{numpy:.0f} / {both:.1f} ns a cow-month; 1 thread {one:.1f}, fitted {fitted:.1f}",
    )
    return fitted


if __name__ == "__main__":
    herd = dairy_herd(preset="quick")
    peer = NumpyHerd(herd, herd.new)
    sizes = np.array([100, 1000, 10_000])
    seconds = sizes * [measure(herd, peer, int(cows)) for cows in sizes]
    power = np.polyfit(np.log(sizes), np.log(seconds), 1)[0]
    show("a fitted herd's time as a power of its cows", power, at_most=1.1)
