"""Each kernel beside its limit on one core: bytes over memory bandwidth, or operations over peak.

Bytes are those that must be read or written once, and operations those of the plain formulas.
Arguments pick kernels by name.
"""

import os
import sys
from functools import partial
from unittest import mock

import numpy as np

import growinv as gi
from growinv._kernels.herd import simulator as herd
from growinv._kernels.mdp import chains, ordering, packed
from growinv._kernels.mdp.rows import IMPROVE
from growinv._kernels.stopping import cutoffs as stopping
from growinv.capacity._branching import Search
from growinv.capacity._grid import Span, build_recursion
from growinv.mdp._bellman import Bellman
from growinv.mdp._schedule import find_schedule

from .. import problems
from ..bench_bayes import gappy_series, random_dlm
from ..bench_herd import dairy_herd, rough_plan
from ..control_problems import beef, paper_size
from ..expansion_numpy import base_case
from ..stocks import seasonal_flock
from ._measure import best_time, csr_bytes

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
CRITERION = gi.Discounted(0.99)


def machine():
    """Bytes and operations a second: BLAS on a vector far beyond the caches, and on a matrix."""
    long, square = np.ones(1 << 26), np.ones((1500, 1500))
    return (
        long.nbytes / best_time(lambda: long @ long),
        2 * len(square) ** 3 / best_time(partial(np.matmul, square, square.copy())),
    )


def last_call(owner, name, work):
    """The last call of `owner.name` that `work` makes, to be made again."""
    real = getattr(owner, name)
    with mock.patch.object(owner, name, autospec=isinstance(owner, type)) as spy:
        spy.side_effect = real
        work()
    return partial(real, *spy.call_args.args, **spy.call_args.kwargs)


def backups():
    cases = {
        "dairy": lambda: gi.run("dairy").problem,
        "replacement": lambda: gi.MDP.from_pairs(*problems.replacement()),
        "garnet": lambda: gi.MDP.from_pairs(*problems.garnet()),
        "dense": lambda: gi.MDP.from_pairs(*problems.dense()),
    }
    for name, make in cases.items():
        mdp = make()
        structure = mdp._structure
        bellman, choice = Bellman.of(structure, mdp._reward, CRITERION, 1), structure.new_choice()
        values, out = np.ones((2, structure.n_nodes))
        if structure.schedule:
            work = partial(bellman.sweep, IMPROVE, structure.schedule, values, 0.0, out, choice)
        else:
            work = partial(bellman.backup, IMPROVE, values, 0.0, out, choice)
        moved = structure.rows.nbytes + 8 * mdp.n_pairs + 20 * mdp.n_states
        yield f"a sweep of {name}", work, moved, 2 * structure.mean_width * mdp.n_pairs


def encodings():
    for name, problem in (("replacement", problems.replacement()), ("garnet", problems.garnet())):
        written = gi.MDP.from_pairs(*problem).nbytes
        moved = csr_bytes(problem[3]) + 24 * problem[0].size + written
        yield f"from_pairs of {name}", partial(gi.MDP.from_pairs, *problem), moved, 0


def orderings():
    problem = problems.replacement()
    for name, pairs in (("replacement", problem), ("shuffled", problems.shuffled(problem))):
        structure = gi.MDP.from_pairs(*pairs)._structure
        work = last_call(ordering, "find_levels", partial(find_schedule, structure, 1000, 1000))
        moved = structure.rows.nbytes + 8 * structure.n_nodes
        yield f"the levels of {name}", work, moved, structure.mean_width * structure.n_pairs


def packed_steps():
    mdp = gi.MDP.from_pairs(*problems.garnet())
    work = last_call(packed, "step", partial(gi.solve, mdp, CRITERION))
    yield "a step of garnet", work, sum(x.nbytes for x in work.args[:5]), 2 * work.args[0].size


def relaxations():
    mdp = gi.MDP.from_pairs(*problems.garnet())
    work = last_call(chains, "relax", partial(mdp.long_run, np.zeros(mdp.n_states, int)))
    yield "two passes over garnet", work, 2 * sum(x.nbytes for x in work.args), 0


def filters():
    for n, p in ((2, 1), (8, 3)):
        for series, steps in ((1, 100_000), (20_000, 12)):
            work = partial(random_dlm(n, p).filter, gappy_series(series, steps, p))
            operations = 2 * (n + p) * (n + n * n + n * (n + p) + p * (n + p))
            name, count = f"{series:,} x {steps:,} steps of {n} states", series * steps
            yield name, work, 8 * (p + n + n * n) * count, operations * count


def controls():
    for name, problem in (("beef-trade", beef()), ("the paper's size", paper_size(x_cov=None))):
        work = partial(gi.control.solve, problem, "sf")
        uncertain = np.count_nonzero(np.diag(problem.param_cov))
        # A period of a pass forward and back has four symmetric triple products and an inverse.
        passes = (work().iterations + 1) * (problem.horizon - 1)
        yield f"sf on {name}", work, 0, passes * 17 * uncertain**3


def expansions():
    work = partial(build_recursion, base_case(), (200, 100, 100), Span(150, 5), 1)
    recursion = work()
    within = (recursion.sizes[:, None] + recursion.additions <= recursion.sizes[-1]).sum()
    yield "the 200 x 100 x 100 recursion", work, 0, 12 * 100 * within * (base_case().horizon - 1)


def bounds():
    units, periods = 50, 40
    solve = partial(gi.capacity.solve_replacement, *problems.ageing_units(units, periods), False)
    search = last_call(Search, "_try_plan", solve).args[0]
    price, excess = np.zeros((*search.root.shape, units)), np.zeros(search.root.shape)
    work = partial(search.network.strong_bound, search.root.copy(), price, excess, np.inf, 20, 0)
    yield "20 sweeps of 50 x 40", work, 0, 20 * 4 * periods * (periods + 1) * units


def cutoffs():
    prices = [gi.stopping.Normal(mean, 0.3) for mean in np.linspace(1.4, 1.8, 364)]
    solve = partial(gi.stopping.solve, seasonal_flock(states=2)[0], prices)
    work = last_call(stopping, "sweep", solve)
    cells = work.args[2].size
    yield "a sweep of 364 seasons", work, 56 * cells, 100 * cells  # mostly erfc and exp


def herds():
    plan, start = rough_plan(dairy_herd(preset="quick"), 1000)
    for policy in ("one-animal", "fitted"):
        work = partial(plan.simulate, 60, start=start, policy=policy, herds=40)
        per_cow = herd.MOVE.itemsize + 2 * herd.CELL.itemsize + 16 + 56 * (policy == "fitted")
        yield f"1,000 cows, {policy}", work, per_cow * 60 * 40 * 1000, 0


KERNELS = {
    "rows": backups,
    "encode": encodings,
    "ordering": orderings,
    "packed": packed_steps,
    "chains": relaxations,
    "kalman": filters,
    "control": controls,
    "expansion": expansions,
    "vintages": bounds,
    "stopping": cutoffs,
    "herd": herds,
}

if __name__ == "__main__":
    if not ONE_THREAD.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)
    bandwidth, peak = machine()
    print(f"one core: {bandwidth / 1e9:.1f} GB/s, {peak / 1e9:.0f} GFLOP/s")
    for kernel in sys.argv[1:] or KERNELS:
        for case, work, moved, operations in KERNELS[kernel]():
            limit, kind = max((moved / bandwidth, "bytes"), (operations / peak, "operations"))
            seconds = best_time(work, 2 if limit > 0.2 else 9)
            figures = f"{1e3 * seconds:9.3g} ms {seconds / limit:6.1f} times {1e3 * limit:.3g} ms"
            print(f"{kernel:<10} {case:<34} {figures}, by {kind}", flush=True)
