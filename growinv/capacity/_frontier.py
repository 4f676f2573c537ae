"""Plans that trade expected value against variance (Trippi 1972, section III.N).

When the periods' risks are independent and the plan is fixed in advance, `mean - w variance` is a
sum over periods, so each risk aversion w is an ordinary expansion problem.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, require
from .._core.errors import ModelError
from ._expansion import solve_expansion
from ._functions import call, floats
from ._plan import ExpansionPlan, evaluate_plan
from ._problem import Expansion


@dataclass(frozen=True, eq=False)
class FrontierPoint:
    """A plan, whose `npv` is its mean, with the variance of its net present value."""

    risk_aversion: float
    variance: float
    plan: ExpansionPlan


def solve_frontier(
    problem: Expansion,
    risk_aversions: ArrayLike,
    *,
    profit_variance: Callable[..., ArrayLike] | None = None,
    investment_variance: Callable[..., ArrayLike] | None = None,
    **options: Any,
) -> tuple[FrontierPoint, ...]:
    """For each risk aversion w, the plan with the highest `mean - w * variance`.

    The variances take the arguments of `problem.profit` and `problem.investment`. `options` are
    those of `solve_expansion`.
    """
    weights = floats("risk_aversions", risk_aversions).ravel()
    require("risk_aversions", weights, np.isfinite(weights) & (weights >= 0), "0 or more")
    if problem.transitions is not None or problem.debt:
        raise ModelError("the frontier cannot be combined with Markov demand or a debt limit")
    demand, discount, terminal = problem._demand[:, 0], problem._discount, problem._terminal

    def variance(name: str, function: Any, **arguments: ArrayLike) -> Floats:
        values = call(name, function or (lambda *_: 0), **arguments)
        require(name, values, values >= 0, "0 or more")
        return values

    def of_profit(n: Any, size: Floats, age: Floats) -> Floats:
        return variance("profit_variance", profit_variance, demand=demand[n], size=size, age=age)

    def of_investment(n: Any, size: Floats) -> Floats:
        return variance("investment_variance", investment_variance, period=n + 1, addition=size)

    def point(weight: float) -> FrontierPoint:
        # The penalty depends on the period, so the period's index stands in for its demand.
        def profit(index: Floats, size: Floats, age: Floats) -> Floats:
            n = index.astype(int)
            penalty = weight * discount[n] * of_profit(n, size, age)
            return problem._profit(demand[n], size, age) - penalty

        def investment(period: Any, size: Floats) -> Floats:
            penalty = weight * discount[period - 1] * of_investment(period - 1, size)
            return problem._outlay(period, size) + penalty

        cautious = dataclasses.replace(
            problem,
            profit=profit,
            investment=investment,
            terminal=lambda _, size, age: terminal(demand[-1], size, age),
            demand=np.arange(problem.horizon),
        )
        found = solve_expansion(cautious, **options)
        made = np.flatnonzero(found.additions)
        spread = of_profit(np.arange(problem.horizon), found.capacity, found.age) @ discount**2
        spread += of_investment(made, found.additions[made]) @ discount[made] ** 2
        plan = evaluate_plan(problem, found.additions, found.retirements)
        return FrontierPoint(
            weight, float(spread), dataclasses.replace(plan, at_edge=found.at_edge)
        )

    return tuple(point(float(weight)) for weight in weights)
