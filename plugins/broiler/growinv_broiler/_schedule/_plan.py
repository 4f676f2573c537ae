"""Sale ages at known prices: Hochman and Lee's (23)-(29), and the slopes (48)-(52)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.optimize import LinearConstraint, brentq, minimize

from growinv import ModelError
from growinv.plugin import Floats

from .._curves import Flock
from ._parameters import ScheduleParameters

_EDGE = 1e-6  # days


class Plan(NamedTuple):
    """The best ages and shadow price, and their slopes against each flock's price and the days."""

    age: Floats
    shadow_price: float
    age_by_price: Floats
    age_by_days: Floats
    shadow_by_price: Floats
    shadow_by_days: float


class Margin:
    """A flock's profit as a smooth function of its age of sale."""

    def __init__(self, p: ScheduleParameters) -> None:
        if p.first_age == p.last_age:
            raise ModelError("last_age must be above first_age, or there is no age to choose")
        flock = Flock(p)
        self.ages, self.first, self.last = flock.age, p.first_age, p.last_age
        self.saleable = CubicSpline(flock.age, flock.saleable)
        self.eaten = CubicSpline(flock.age, flock.eaten[flock.selling])
        self.other = CubicSpline(flock.age, p.fixed_cost + p.daily_cost * (flock.age - p.start_age))

    def profit(self, age: Any, price: Any, feed_price: Any, derivative: int = 0) -> Any:
        revenue = price * self.saleable(age, derivative)
        return revenue - feed_price * self.eaten(age, derivative) - self.other(age, derivative)

    def best_age(self, price: float, feed_price: float, extra_days: float | None = None) -> float:
        """For one flock, or with `extra_days` for the most profit per day of age + extra_days."""

        def average(age: Any) -> Any:
            days = 1 if extra_days is None else age + extra_days
            return self.profit(age, price, feed_price) / days

        def surplus(age: float) -> float:
            marginal = self.profit(age, price, feed_price, 1)
            return marginal if extra_days is None else marginal - average(age)  # equation (25)

        best = int(average(self.ages).argmax())
        low, high = self.ages[np.clip([best - 1, best + 1], 0, len(self.ages) - 1)]
        if surplus(low) > 0 > surplus(high):
            return float(brentq(surplus, low, high))
        return float(self.ages[best])


def _whole_days(margin: Margin, price: Floats, feed_price: Floats, total: float) -> Floats:
    """The best whole ages. Profit is convex in young flocks, so a local method can miss them."""
    ages = np.arange(margin.first, margin.last + 1)
    spare = int(min(total - len(price) * margin.first, len(price) * (len(ages) - 1)))
    best, choices = np.zeros(spare + 1), []
    for profit in margin.profit(ages, price[:, None], feed_price[:, None]):
        padded = np.append(np.full(len(ages) - 1, -np.inf), best)
        totals = sliding_window_view(padded, len(ages))[:, ::-1] + profit
        choices.append(totals.argmax(1))
        best = totals.max(1)
    extra = []
    for choice in reversed(choices):
        extra.append(choice[spare])
        spare -= extra[-1]
    return margin.first + np.array(extra[::-1], float)


def best_plan(margin: Margin, price: Floats, feed_price: Floats, total: float) -> Plan:
    """The most profit from flocks whose ages add up to `total` or less."""
    start = _whole_days(margin, price, feed_price, total)
    # In these units the curvature is near 1, as the optimiser first assumes.
    scale = np.abs(margin.profit(start, price, feed_price, 2)).max() + 1e-6 * price.max()
    base = margin.profit(start, price, feed_price)

    def shortfall(age: Floats) -> tuple[float, Floats]:
        profit, slope = (margin.profit(age, price, feed_price, order) for order in (0, 1))
        return (base - profit).sum() / scale, -slope / scale

    age = minimize(
        shortfall,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(margin.first, margin.last)] * len(start),
        constraints=LinearConstraint(np.ones((1, len(start))), -np.inf, total),
        options={"ftol": 1e-13, "maxiter": 500},
    ).x.clip(margin.first, margin.last)
    if age.sum() > total + _EDGE or shortfall(age)[0] > 1e-9:
        raise ModelError("the sale ages did not settle; check the weight, feed and quality curves")

    marginal, curvature = (margin.profit(age, price, feed_price, order) for order in (1, 2))
    can_grow, binding = age < margin.last - _EDGE, age.sum() > total - _EDGE
    free = can_grow & (age > margin.first + _EDGE)
    shadow_price = float(marginal[can_grow].max(initial=0)) if binding else 0.0

    # The paper's 1 / a_i. A flock at either limit of age does not respond, as if a_i were infinite.
    give = np.where(free, 1 / np.where(curvature, curvature, -1e-12 * scale), 0)
    shadow_by_days = float(1 / give.sum()) if binding and free.any() else 0.0  # (52)
    age_by_days = give * shadow_by_days  # (50)
    growth = margin.saleable(age, 1)
    age_by_price = (age_by_days[:, None] - np.eye(len(age))) * give * growth  # (48), (49)
    return Plan(
        age, shadow_price, age_by_price + 0.0, age_by_days + 0.0, age_by_days * growth + 0.0,
        shadow_by_days,
    )  # fmt: skip
