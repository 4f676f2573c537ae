"""The program as a second-order cone program, for Clarabel."""

from threading import Event
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from .._core.interrupt import interruptible
from ._program import Point, Program

_NO_OPTIMUM = ("PrimalInfeasible", "DualInfeasible")


def solve_conic(program: Program) -> Point | None:
    """The solver's last point, or None if it finds the program infeasible or unbounded.

    The variables are x, q = demand x, and a bound t_k >= |risk_k x| for each cone. Neither
    W'BW nor a covariance matrix is formed.
    """
    size, markets, rows = program.margin.size, program.demand.shape[0], program.limits.size
    heights = np.bincount(program.cone)
    count = heights.size
    # A cone's rows are its t, then its part of risk x.
    first = markets + rows + size
    heads = first + np.cumsum(heights + 1) - heights - 1
    tails = first + np.arange(program.cone.size) + program.cone + 1
    demand, usage, risk = program.demand.tocoo(), program.usage.tocoo(), program.risk.tocoo()
    x, q, t = np.split(np.arange(size + markets + count), [size, size + markets])
    pieces = [
        (demand.data, demand.row, demand.col),
        (-np.ones(markets), q - size, q),
        (usage.data, markets + usage.row, usage.col),
        (-np.ones(size), markets + rows + x, x),
        (-np.ones(count), heads, t),
        (risk.data, tails[risk.row], risk.col),
    ]
    data, row, column = map(np.concatenate, zip(*pieces, strict=True))
    bounds = np.zeros(first + count + tails.size)
    bounds[markets : markets + rows] = program.limits
    cost = np.concatenate([-program.margin, np.zeros(markets), np.ones(count)])

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    result = _run(
        sp.csc_array((np.ones(markets), (q, q)), shape=(cost.size, cost.size)),
        cost,
        sp.csc_array((data, (row, column)), shape=(bounds.size, cost.size)),
        bounds,
        [
            clarabel.ZeroConeT(markets),
            clarabel.NonnegativeConeT(rows + size),
            *(clarabel.SecondOrderConeT(height + 1) for height in heights.tolist()),
        ],
        settings,
    )
    levels, duals = np.array(result.x)[:size], np.array(result.z)
    if str(result.status).endswith(_NO_OPTIMUM) or not np.isfinite([*levels, duals.sum()]).all():
        return None
    return Point(levels, duals[markets : markets + rows], duals[tails])


def _run(*problem: Any) -> Any:
    """Clarabel's solution. After Ctrl-C it stops at its next iteration."""
    stop = Event()

    def work() -> Any:
        solver = clarabel.DefaultSolver(*problem)
        solver.set_termination_callback(lambda _: stop.is_set())
        return solver.solve()

    try:
        return interruptible(work)
    finally:
        stop.set()
