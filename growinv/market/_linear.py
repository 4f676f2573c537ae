"""The paper's linear program (Table 7-1), for HiGHS.

The area under demand is cut into chords (7.25)-(7.27), and the standard deviation is estimated
from the negative deviations of revenue (7.28)-(7.30). Each chord is a bounded variable, which
gives the optimum of the paper's weights on the grid points with fewer rows. Cross-price demand
is separable in q = demand x, so the chords are laid along q.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.checks import Array
from ._conditions import Conditions
from ._highs import minimise
from ._program import Point, Program

_FIRST_SEGMENTS = 32
_ROUNDS = 40
_PRICE_TOLERANCE = 1e-7
_NEARBY = np.concatenate([-(0.5 ** np.arange(7)), 0.5 ** np.arange(7)])


def shortfall_weight(years: int) -> float:
    """The estimated sd per unit of summed negative deviations, each divided by sqrt(T - 1).

    Fisher's factor is sqrt(T pi / (2 (T - 1))), and the mean absolute deviation 2/T of the sum.
    """
    return float(np.sqrt(2 * np.pi / years))


def solve_linear(
    program: Program, years: int, span: Array, segments: int | None
) -> tuple[Point | None, float]:
    """The optimum, or None, and its relative error.

    The chords of each market first cover `span`, which widens if it cuts the optimum off.
    Without `segments`, shorter chords are added near the optimum until their slope is the curve's.
    """
    span = span.copy()
    two_sided = program.demand.minimum(0).sum(axis=1) < 0
    unit_grid = np.linspace(-1.0 * two_sided, 1.0, (segments or _FIRST_SEGMENTS) + 1, axis=1)
    added = np.empty((span.size, 0))
    point, error = None, np.inf
    for _ in range(_ROUNDS):
        grid = unit_grid * span[:, None]
        grid = np.sort(np.hstack([grid, added.clip(grid[:, :1], grid[:, -1:])]))
        result = _solve_on_grid(program, years, grid)
        if result.status == 2 and span.size and _feasible(program):
            span *= 8
            continue
        if result.status != 0:
            break
        rents, shortfall = np.split(-result.ineqlin.marginals, [program.limits.size])
        levels = result.x[: program.margin.size]
        point = Point(levels * (levels > 1e-13), rents.clip(0), -shortfall)
        glut, slope = program.demand @ point.levels, -result.eqlin.marginals
        # At q = 0, the end of a one-sided grid, the multiplier may be any number below the slope.
        gap = np.abs(np.where(two_sided, slope, slope.clip(0)) - glut)
        # HiGHS's tolerances are absolute, so its answer is checked in relative terms.
        conditions = Conditions(program, point, slope)
        residual = conditions.residual(
            -shortfall_weight(years) * conditions.swing.clip(max=0).sum()
        )
        coarseness = float((gap / span).max(initial=0))
        error = max(residual, coarseness)
        if (cut_off := np.abs(glut) > span * (1 - 1e-9)).any():
            span[cut_off] *= 2
        elif segments:
            return point, residual
        elif coarseness < _PRICE_TOLERANCE:
            break
        else:
            nearby = [centre[:, None] + 2 * gap[:, None] * _NEARBY for centre in (glut, slope)]
            added = np.hstack([added, glut[:, None], *nearby])
    return point, error


def _feasible(program: Program) -> bool:
    return bool(
        minimise(np.zeros_like(program.margin), A_ub=program.usage, b_ub=program.limits).success
    )


def _solve_on_grid(program: Program, years: int, grid: Array) -> Any:
    """Variables: levels, each year's shortfall, and the part of each chord that is used."""
    size, shortfalls, markets = program.margin.size, program.cone.size, len(grid)
    widths = np.diff(grid)
    market, chord = widths.nonzero()
    widths = widths[market, chord]
    slopes = grid[market, chord] + widths / 2
    filled = sp.csr_array(
        (np.ones(market.size), (market, np.arange(market.size))), shape=(markets, market.size)
    )
    rows = sp.block_array(
        [
            [program.usage, None, None],
            [-program.risk, -sp.eye_array(shortfalls), None],
            [program.demand, None, -filled],
        ],
        format="csr",
    )
    split = rows.shape[0] - markets
    upper = np.concatenate([np.full(size + shortfalls, np.inf), widths])
    return minimise(
        np.concatenate([-program.margin, np.full(shortfalls, shortfall_weight(years)), slopes]),
        A_ub=rows[:split],
        b_ub=np.concatenate([program.limits, np.zeros(shortfalls)]),
        A_eq=rows[split:],
        b_eq=grid[:, 0],
        bounds=np.column_stack([np.zeros(upper.size), upper]),
    )
