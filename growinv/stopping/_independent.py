"""Independent prices: Hochman and Lee's iteration between cutoffs (67) and gain (63).

The unknowns are the gain g and, for each season, the relative value u of a stock at its first
age. Given them, one backward sweep finds the best cutoffs. Given the cutoffs, they solve a linear
system with a row per season. This is policy iteration, and Newton's method. With one season u is
0, and the system is equation (63). With discounting, present values are g / (1 - factor) + u.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.checks import Floats
from .._core.memory import require_memory
from .._kernels.stopping import cutoffs as kernel
from ._distributions import Law, pack
from ._solution import Policy
from ._stock import Calendar

# A policy can lock into cycles that never meet, such as 13 weeks in a year of 52, and its system
# is then singular. A slight pull toward an anchor prevents that; the anchor follows the answer.
_PULL = 1e-8


class _Cycles:
    """The passage from one stock's first age to the next one's, by the season of the first."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        seasons, ages = calendar.weight.shape
        self.start, self.age = np.arange(seasons)[:, None], np.arange(ages)
        self.season = (self.start + self.age) % seasons

    def wait(self, factor: float) -> float:
        """The discounted length of the delay."""
        if factor == 1:
            return self.calendar.delay
        lengths = (-p * np.expm1(d * np.log(factor)) for d, p in self.calendar.delays)
        return float(sum(lengths) / (1 - factor))

    def after_delay(self, values: Floats, factor: float) -> Floats:
        """`values` at the next stock's first age, seen from the season of an empty place."""
        now = self.start[:, 0]
        later = [p * factor**d * values[(now + d) % len(now)] for d, p in self.calendar.delays]
        return np.sum(later, axis=0)

    def follow(self, keep: Floats, factor: float) -> tuple[Floats, Any, Floats]:
        """Discounted chances of reaching each age and of emptying in each season; the duration."""
        seasons, loss = len(keep), self.calendar.loss
        keep = keep[self.season, self.age]
        reach = np.ones_like(keep)
        np.cumprod((factor * (1 - loss) * keep)[:, :-1], axis=1, out=reach[:, 1:])
        kept = reach * keep
        ends = reach - kept
        ends[:, 1:] += (factor * loss * kept)[:, :-1]
        cell = (self.start * seasons + self.season).ravel()
        empty = np.bincount(cell, ends.ravel(), seasons**2).reshape(seasons, seasons)
        return reach, empty, kept.sum(1) + empty.sum(1) * self.wait(factor)

    def system(self, empty: Floats, factor: float) -> Floats:
        """I - M, with the pull, where M holds the discounted chances of the next first season."""
        now = self.start[:, 0]
        matrix = np.eye(len(now)) * (1 + _PULL)
        for delay, chance in self.calendar.delays:
            matrix -= chance * factor**delay * empty[:, (now - delay) % len(now)]
        return matrix

    def steady_state(self, keep: Floats, income: Floats) -> tuple[Floats, float]:
        """Equations (58) and (59)."""
        reach, empty, duration = self.follow(keep, 1.0)
        balance = self.system(empty, 1.0).T
        starts: Any = np.ones(len(keep))
        # Inverse iteration: each round shrinks what the pull distorts by another factor of it.
        for _ in range(2):
            starts = np.linalg.solve(balance, starts)
        starts /= starts @ duration
        share = np.empty_like(reach)
        share[self.season, self.age] = starts[:, None] * reach
        profit = (share * (income + keep * self.calendar.keep_reward)).sum()
        return share * len(keep), float(profit - starts @ empty @ self.calendar.restock_cost)


def solve_independent(
    calendar: Calendar,
    laws: Sequence[Law],
    factor: float,
    offer: float,
    tol: float,
    max_iterations: int,
) -> Policy:
    seasons, ages = calendar.weight.shape
    require_memory(48.0 * seasons**2, f"a calendar of {seasons:,} seasons")
    packed, mean = pack(laws), np.array([law.mean for law in laws])
    cycles, keep_reward = _Cycles(calendar), calendar.keep_reward
    wait = cycles.wait(factor)
    cutoff, keep, income, value = np.empty((4, seasons, ages))
    cutoff[:] = mean[:, None]
    gain, relative, anchor = 0.0, np.zeros(seasons), np.zeros(seasons)
    newton = np.ones((seasons + 1, seasons + 1))
    newton[-1, -1] = 0
    error_bound = np.inf

    for iteration in range(max_iterations + 1):
        restart = cycles.after_delay(relative, factor) - calendar.restock_cost - gain * wait
        kernel.sweep(
            packed, mean, calendar.weight, calendar.cost, keep_reward, calendar.loss, restart,
            gain, factor, offer, iteration > 0, cutoff, keep, income, value,
        )  # fmt: skip
        residual = value[:, 0] - relative
        if iteration:
            # The best gain and this policy's both lie in the range of g + residual / duration.
            # A single age leaves nothing to choose.
            error_bound = float(np.ptp(np.append(residual, 0))) / wait if ages > 1 else 0.0
        if error_bound <= tol or iteration == max_iterations:
            break
        pull = _PULL * (relative - anchor)
        if np.abs(residual - pull).max() < 0.1 * np.abs(pull).max():
            anchor, pull = relative, np.zeros(seasons)
        _, empty, duration = cycles.follow(keep, factor)
        newton[:-1, :-1], newton[:-1, -1] = cycles.system(empty, factor), duration
        step = np.linalg.solve(newton, np.append(residual - pull, 0))
        relative, gain = relative + step[:-1], gain + step[-1]

    occupancy, average = cycles.steady_state(keep, income)
    present = None if factor == 1 else float(gain / (1 - factor) + restart.mean())
    return Policy(
        cutoff[..., None], keep, occupancy, average, present, iteration, error_bound <= tol,
        error_bound,
    )  # fmt: skip
