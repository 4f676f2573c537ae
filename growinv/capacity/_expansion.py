"""Solving an expansion problem: the choice of grid and method."""

from typing import Literal

import numpy as np

from .._core.checks import Floats, choice, whole_or_bool
from .._core.errors import ModelError
from .._core.threads import thread_count
from ._fixed_charge import solve_fixed_charge
from ._grid import Span, build_recursion, fit_grid
from ._plan import ExpansionPlan, make_plan
from ._policy import ExpansionPolicy, value_policy
from ._problem import Expansion
from ._recovery import best_path
from ._refinement import refine_plan
from ._units import solve_by_unit


def solve_expansion(
    problem: Expansion,
    *,
    method: Literal["grid", "units", "fixed-charge"] = "grid",
    grid: tuple[int, int, int] = (200, 100, 100),
    reach: float | None = None,
    widen: bool = True,
    refine: bool = True,
    threads: int | None = None,
) -> ExpansionPlan:
    """The best plan for known demand, with its exact value.

    `grid` counts sizes, ages and additions. `reach` is the total of additions that the grid covers,
    by default fitted to the problem. When the plan presses on it, the grid is widened; without
    `widen`, or if that does not help, there is a warning. `refine` moves sizes off the grid.

    The method "units" also retires additions, and is exact but for small problems only.
    "fixed-charge" is the shortcut for linear investment costs and no ageing.
    """
    choice("method", method, ("grid", "units", "fixed-charge"))
    if problem.transitions is not None:
        raise ModelError("Markov demand calls for a policy: use solve_policy")
    if problem.debt and method != "grid":
        raise ModelError("a debt limit needs the method 'grid'")
    grid, workers = _counts(grid), thread_count(threads)
    if method == "units":
        return make_plan(problem, *solve_by_unit(problem))

    def attempt(span: Span) -> tuple[ExpansionPlan, Floats]:
        if method == "fixed-charge":
            plan = make_plan(problem, *solve_fixed_charge(problem, span.reach, grid[0]))
        else:
            plan = best_path(build_recursion(problem, grid, span, workers))
        return plan, plan.additions[None]

    plan = fit_grid(problem, attempt, reach, widen)
    return refine_plan(problem, plan) if refine and problem._menu is None else plan


def solve_policy(
    problem: Expansion,
    *,
    grid: tuple[int, int, int] = (200, 100, 100),
    reach: float | None = None,
    widen: bool = True,
    threads: int | None = None,
) -> ExpansionPolicy:
    """The best contingent policy for Markov demand. The options are those of `solve_expansion`."""
    if problem.transitions is None:
        raise ModelError("known demand calls for a plan: use solve_expansion")
    grid, workers = _counts(grid), thread_count(threads)

    def attempt(span: Span) -> tuple[ExpansionPolicy, Floats]:
        return value_policy(build_recursion(problem, grid, span, workers))

    return fit_grid(problem, attempt, reach, widen)


def _counts(grid: tuple[int, int, int]) -> tuple[int, int, int]:
    if np.shape(grid) != (3,):
        raise ModelError(f"grid must count sizes, ages and additions, not {grid!r}")
    sizes, ages, additions = (
        whole_or_bool("each count of the grid", count, 2, 10**7) for count in grid
    )
    return sizes, ages, additions
