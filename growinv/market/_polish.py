"""Newton's method on the Kuhn-Tucker conditions.

An interior-point answer has levels good to about the root of its tolerance, and no exact zeros.
It does show which activities are used and which resources bind; on those, the conditions are
equations, and a few Newton steps solve them to rounding error.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._core.checks import Array
from ._conditions import Conditions
from ._program import Point, Program, row_maxima, scaled

_STEPS = 15
_SOLVED = 1e-12
_GOOD = 1e-9
# Keeps the step defined where the optimum, or its shadow prices, are not unique.
_DAMPING = 1e-9


def polish(program: Program, point: Point) -> tuple[Point, float]:
    """The best point that Newton's method finds from `point`, and its residual."""
    start = point = _net_of_equalities(program, point)
    best, least = start, np.inf
    reach = program.lengths(row_maxima(program.risk))
    for _ in range(_STEPS):
        now = Conditions(program, point)
        used = point.levels > np.maximum(now.loss / now.size, 0)
        binding = now.rent_share > now.slack
        levels = point.levels * used
        swing = program.risk @ levels
        sd = program.lengths(swing)
        # Where a group bears no risk, its sd has a kink, and its exposure is a free multiplier.
        smooth = sd > reach * np.maximum(1 - program.lengths(point.exposure), 1e-12)
        sd = np.where(smooth, sd, np.inf)[program.cone]
        exposure = np.where(smooth[program.cone], swing / sd, point.exposure)
        now = Conditions(program, Point(levels, point.rents * binding, exposure))

        candidate = _admissible(program, now.point)
        if (residual := Conditions(program, candidate).residual()) < least:
            best, least = candidate, residual
        if least < _SOLVED:
            break
        try:
            point = _newton_step(now, np.flatnonzero(used), np.flatnonzero(binding), sd)
        except RuntimeError:  # a singular system
            break
        if not np.abs(np.concatenate(point)).max() < 1e30:
            break
    if least > _GOOD:
        start = _admissible(program, start)
        if (residual := Conditions(program, start).residual()) < least:
            return start, residual
    return _least_idle_rents(program, best), least


def _net_of_equalities(program: Program, point: Point) -> Point:
    """Of two opposite rows, only the difference in rent counts; Clarabel's may both be huge."""
    probe = np.random.default_rng(0).uniform(1, 2, program.margin.size)
    key = program.usage @ probe + program.limits
    _, first, second = np.intersect1d(key[key > 0], -key, return_indices=True)
    first = np.flatnonzero(key > 0)[first]
    rents, common = point.rents.copy(), np.minimum(point.rents[first], point.rents[second])
    rents[first] -= common
    rents[second] -= common
    return point._replace(rents=rents)


def _least_idle_rents(program: Program, point: Point) -> Point:
    """Any high rent suits a resource with a limit of zero; the least is what a unit would earn."""
    usage, rents = program.usage, point.rents.copy()
    idle = np.flatnonzero((rents > 0) & (abs(usage) @ point.levels == 0))
    if not idle.size:
        return point
    loss = Conditions(program, point).loss
    for row in idle:
        entries = slice(*usage.indptr[row : row + 2])
        users, amounts = usage.indices[entries], usage.data[entries]
        cut = max((loss[users][amounts > 0] / amounts[amounts > 0]).min(initial=rents[row]), 0)
        rents[row] -= cut
        loss[users] -= cut * amounts
    return point._replace(rents=rents)


def _admissible(program: Program, point: Point) -> Point:
    excess = np.maximum(program.lengths(point.exposure), 1)[program.cone]
    levels = np.where(point.levels > 1e-15, point.levels, 0.0)
    return Point(levels, np.maximum(point.rents, 0), point.exposure / excess)


def _newton_step(now: Conditions, used: Array, binding: Array, sd: Array) -> Point:
    """`sd` is per row of risk, and infinite in the cones that stay at their kink."""
    program, (levels, rents, exposure) = now.program, now.point
    risk = program.risk[:, used]
    kinked = np.flatnonzero(np.isinf(sd) & (np.diff(risk.indptr) > 0))
    # The Hessian of |R x| is (R'R - g g') / sd, with g = R'exposure. Each product of that and of
    # demand'demand gets unknowns of its own, so that the system stays sparse.
    curved = scaled(risk, sd**-0.5, np.ones(used.size))
    by_cone = sp.csr_array(
        (exposure, (program.cone, np.arange(sd.size))), shape=(now.sd.size, sd.size)
    )
    size = now.size[used]
    fixed = sp.csr_array(sp.vstack([program.usage[binding][:, used], risk[kinked]]))
    give = _DAMPING * (fixed.power(2) @ (1 / size))
    give[give == 0] = 1.0
    borders = [
        (fixed, -give),
        (program.demand[:, used], -1.0),
        (curved, -1.0),
        (by_cone @ curved, 1.0),
    ]
    border = sp.vstack([rows for rows, _ in borders])
    corner = np.concatenate([np.broadcast_to(sign, rows.shape[0]) for rows, sign in borders])
    system = sp.block_array(
        [[sp.diags_array(_DAMPING * size), border.T], [border, sp.diags_array(corner)]],
        format="csc",
    )
    target = np.zeros(system.shape[0])
    ends = np.cumsum([used.size, binding.size, kinked.size])
    target[: ends[-1]] = np.concatenate([-now.loss[used], now.slack[binding], -now.swing[kinked]])
    step = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve(target)

    moved = Point(levels.copy(), rents.copy(), exposure.copy())
    for values, where, change in zip(
        moved, (used, binding, kinked), np.split(step, ends), strict=False
    ):
        values[where] += change
    return moved
