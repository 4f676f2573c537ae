"""Why a sector has no equilibrium."""

import dataclasses
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from .._core.errors import ModelError
from ._highs import minimise
from ._matrices import named
from ._program import Point, Program, row_maxima, scaled
from ._sector import Sector


def refuse_infeasible(sector: Sector, program: Program) -> None:
    """Raise `ModelError` naming constraints that conflict, none of which can be left out.

    A vertex of Farkas's alternative, {y >= 0: D'y >= 0, b'y = -1}, uses just such a set.
    """
    if not (program.limits < 0).any():
        return
    weights = minimise(
        np.ones(program.limits.size),
        A_ub=-program.usage.T,
        b_ub=np.zeros(program.margin.size),
        A_eq=program.limits[None] / -program.limits.min(),
        b_eq=[-1.0],
    ).x
    if weights is not None:
        rows = program.resources[weights > 1e-12 * weights.max()]
        names = named(sector.resource_names, rows)
        what = f"the constraint {names}" if rows.size == 1 else f"all of the constraints {names}"
        raise ModelError(f"the model is infeasible: no plan meets {what}")


def refuse_unbounded(
    sector: Sector, program: Program, solver: Callable[[Program], Point | None]
) -> None:
    """Raise `ModelError` naming activities that gain without end.

    They are the best mix, of total level 1, that needs no resource and moves no price.
    """
    ones = np.ones_like(program.margin)
    demand = scaled(program.demand, 1 / np.maximum(row_maxima(program.demand), 1e-300), ones)
    usage = sp.csr_array(sp.vstack([program.usage, demand, -demand, sp.csr_array(ones[None])]))
    limits = np.zeros(usage.shape[0])
    limits[-1] = 1.0
    ray = solver(dataclasses.replace(program, demand=demand[:0], usage=usage, limits=limits))
    # The rent of the last row is the gain of the mix.
    if ray is not None and ray.levels.sum() > 0.5 and ray.rents[-1] > 1e-9:
        growing = np.flatnonzero(ray.levels > 1e-6 * ray.levels.max())
        what = "activity" if growing.size == 1 else "mix of activities"
        raise ModelError(
            f"the model is unbounded: the {what} {named(sector.activity_names, growing)} earns "
            "more than its cost and risk, and no resource or falling price limits it"
        )
