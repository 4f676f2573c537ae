"""The scaled program that both methods solve.

    maximise  margin'x - |demand x|^2 / 2 - sum over cones k of |risk_k x|
    subject to  usage x <= limits, x >= 0

Sector data mix millions of hectares with slopes of 1e-9, and solvers' tolerances are absolute.
Here levels, rows and money are in units that do not depend on the caller's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._core.checks import Array
from ._sector import Sector


class Point(NamedTuple):
    """Levels and multipliers. The marginal cost of risk is risk' `exposure`."""

    levels: Array
    rents: Array
    exposure: Array


@dataclass(frozen=True, eq=False)
class Program:
    margin: Array
    demand: sp.csr_array
    usage: sp.csr_array
    limits: Array
    risk: sp.csr_array
    cone: NDArray[np.intp]  # per row of risk, ascending from 0
    resources: NDArray[np.intp]  # the sector's number of each row of usage
    level_unit: Array
    row_unit: Array
    money_unit: float

    @cached_property
    def stacked(self) -> tuple[sp.csr_array, sp.csc_array, sp.csc_array]:
        """Demand, usage and risk as one matrix; its transpose; and the magnitudes of that."""
        rows = sp.csr_array(sp.vstack([self.demand, self.usage, self.risk]))
        return rows, rows.T, abs(rows).T

    def lengths(self, per_row: Array) -> Array:
        """The Euclidean length of each cone's part of a vector."""
        return np.sqrt(np.bincount(self.cone, per_row**2))


def scaled(matrix: sp.csr_array, rows: Array | float, columns: Array) -> sp.csr_array:
    """diag(rows) @ matrix @ diag(columns)."""
    by_row = np.repeat(np.broadcast_to(rows, matrix.shape[0]), np.diff(matrix.indptr))
    data = matrix.data * by_row * columns[matrix.indices]
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def row_maxima(matrix: sp.csr_array, columns: Array | None = None) -> Array:
    """The largest magnitude in each row, after scaling by `columns`."""
    data = matrix.data if columns is None else matrix.data * columns[matrix.indices]
    maxima = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    maxima[filled] = np.maximum.reduceat(np.abs(data), matrix.indptr[:-1][filled])
    return maxima


def build(sector: Sector, level_unit: Array | None = None) -> Program:
    """The sector's program, with levels in `level_unit` or in units estimated from the data."""
    matrices = sector._matrices
    margin = matrices.yields.T @ sector.intercept - sector.costs
    # Rounding must not make a profit of an activity that breaks even.
    margin[np.abs(margin) < 1e-14 * np.abs(sector.costs)] = 0.0
    demand = matrices.slope_root @ matrices.yields
    resources = np.flatnonzero(np.isfinite(sector.limits))
    usage, limits = matrices.usage[resources], sector.limits[resources]
    if level_unit is None:
        level_unit = _likely_levels(margin, demand, usage, limits)

    money_unit = _typical(np.abs(margin) * level_unit)
    row_unit = np.maximum(row_maxima(usage, level_unit), np.abs(limits))
    row_unit[row_unit == 0] = 1.0
    aversion = matrices.aversion[matrices.risk_group]
    averse = np.flatnonzero(aversion)
    return Program(
        margin=margin * level_unit / money_unit,
        demand=scaled(demand, money_unit**-0.5, level_unit),
        usage=scaled(usage, 1 / row_unit, level_unit),
        limits=limits / row_unit,
        risk=scaled(matrices.risk_root[averse], aversion[averse] / money_unit, level_unit),
        cone=np.unique(matrices.risk_group[averse], return_inverse=True)[1],
        resources=resources,
        level_unit=level_unit,
        row_unit=row_unit,
        money_unit=money_unit,
    )


def _typical(values: Array) -> float:
    usable = values[np.isfinite(values) & (values > 0)]
    return float(np.median(usable)) if usable.size else 1.0


def _likely_levels(
    margin: Array, demand: sp.csr_array, usage: sp.csr_array, limits: Array
) -> Array:
    """The level at which each activity alone would exhaust a resource or glut its market."""
    curvature = np.bincount(demand.indices, demand.data**2, margin.size)
    level = np.full(margin.size, np.inf)
    np.divide(np.abs(margin), curvature, out=level, where=(curvature > 0) & (margin != 0))
    entries = usage.tocoo()
    row, column, amount = entries.row, entries.col, entries.data
    uses, gives = amount > 0, amount < 0
    # Each pass follows one more link of a chain such as land, fodder, cattle.
    for _ in range(3):
        supplied = np.bincount(row[gives], -amount[gives] * level[column[gives]], limits.size)
        room = np.abs(limits) + supplied
        bounding = uses & (room[row] > 0)
        np.minimum.at(level, column[bounding], room[row[bounding]] / amount[bounding])

    # A huge limit is a way to say "no limit", and tells nothing of size.
    earns = (margin > 0) & np.isfinite(level)
    if earns.any():
        ceiling = 1e5 * np.quantile(margin[earns] * level[earns], 0.25, method="lower")
        level[earns] = np.minimum(level[earns], ceiling / margin[earns])

    # What makes a loss or has no bound, such as hired labour, is sized by the need that it meets.
    bound, level = level, np.where(earns, level, 0.0)
    for _ in range(3):
        need = np.abs(limits) + np.bincount(
            row[uses], amount[uses] * level[column[uses]], limits.size
        )
        wanted = np.zeros(margin.size)
        np.maximum.at(wanted, column[gives], need[row[gives]] / -amount[gives])
        level = np.where(earns, level, np.minimum(bound, wanted))
    worth = _typical(np.abs(margin) * level)
    return np.where(level > 0, level, worth / np.where(margin == 0, worth, np.abs(margin)))
