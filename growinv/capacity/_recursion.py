"""The backward recursion over size and age (Trippi 1972, sections III.I, III.L, III.O and V.C).

    f_n(d, Y, S, H) = profit_n + max over s and Y' within Y of
                      salvage_n(Y - Y') - investment_n(s) + a E f_(n+1)(d', Y', S + s, H')

S and H describe the pool: the additions, and the old units that are never retired. Y is the set of
retirable units still held, one bit each; units with a planned retirement leave by the calendar.

With a delay, stage n decides the addition that was paid for in period n - delay, so d is the demand
state of that earlier period, and profit_n is expected from there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, Integers
from .._core.memory import require_memory
from .._kernels.capacity.expansion import Stage
from ._plan import mean_age, planned_retirements
from ._problem import Expansion

# Below this many interpolations in a period, threads save little, and lose on a busy machine.
THREADED_WORK = 10_000_000


class AgeGrid(NamedTuple):
    """Nearly geometric ages, whose cells the kernel reads from the bits of a double."""

    ages: Floats
    scale: float
    top: float
    bits: int

    @classmethod
    def between(cls, youngest: float, oldest: float, count: int) -> "AgeGrid":
        oldest = max(oldest, 1.001 * youngest)
        octaves = max(math.log2(oldest / youngest), 0.5)
        bits = max(round(math.log2((count - 1) / octaves)), 0)
        octave, step = np.divmod(np.arange(count), 2**bits)
        x = 2.0**octave * (1 + step / 2**bits)
        scale = (x[-1] - 1) / (oldest - youngest)
        return cls(youngest + (x - 1) / scale, scale, x[-1], bits)


def pool(problem: Expansion) -> tuple[float, float]:
    """The size and age, in period 1, of the units that stay for good."""
    last = planned_retirements(problem)
    staying = [
        unit
        for unit, period in zip(problem.units, last, strict=False)
        if not unit.retirable and period == problem.horizon
    ]
    size = float(sum(unit.size for unit in staying))
    return size, sum(u.size * u.age for u in staying) / size if size else problem._age_when_new(1)


class Recursion:
    """The value of every state on a grid. Stages are periods, from 1."""

    def __init__(
        self, problem: Expansion, sizes: Floats, n_ages: int, additions: Floats, threads: int
    ) -> None:
        self.problem, self.sizes, self.additions = problem, sizes, additions
        self.retirable = np.flatnonzero([unit.retirable for unit in problem.units])
        self.sets = 2 ** len(self.retirable)
        cells = len(problem._chain) * len(sizes) * n_ages * 2.0 ** min(len(self.retirable), 900)
        require_memory(
            8 * cells * (problem.horizon + 12),
            f"a {len(sizes)} x {n_ages} grid with {len(self.retirable)} retirable units",
        )
        self._tabulate_units()
        youngest = oldest = pool(problem)[1]
        self.grids = {}
        for stage in range(1, problem.horizon + 1):
            self.grids[stage] = AgeGrid.between(youngest, oldest, n_ages)
            new = problem._age_when_new(stage)
            youngest = problem.ageing * min(youngest, new)
            oldest = problem.ageing * max(oldest, new)
        self.ahead: dict[int, Floats] = {}
        self._sweep(threads)

    def _tabulate_units(self) -> None:
        """The size, size times age, and salvage outside the pool, by period and set held."""
        problem = self.problem
        periods = np.arange(1, problem.horizon + 1)[:, None]
        last = planned_retirements(problem)[: len(problem.units)]
        size = np.array([unit.size for unit in problem.units], float)
        age = [unit.age for unit in problem.units] * float(problem.ageing) ** (periods - 1)
        held = np.tile((last < problem.horizon).astype(float), (self.sets, 1))
        held[:, self.retirable] = (
            np.arange(self.sets)[:, None] >> np.arange(len(self.retirable)) & 1
        )
        working = periods <= last
        salvage = problem._salvage(periods, size, age) * working
        self.held_size = (size * working) @ held.T
        self.held_weight = (size * age * working) @ held.T
        # Salvage in a period is `resale` of the set before it less `unsold` of the set after.
        self.resale = salvage @ held.T
        self.unsold = (salvage * (periods < last)) @ held.T

    def plant(
        self, stage: int, held: Integers, size: ArrayLike, age: ArrayLike
    ) -> tuple[Floats, Floats]:
        """The size and mean age of the pool together with the units held."""
        total = self.held_size[stage - 1, held] + size
        if self.sizes[0] and not self.held_size[stage - 1].any():
            # Left unbroadcast, so that the profit can work on each axis alone where it may.
            return total, self.held_weight[stage - 1, held] + age
        return total, mean_age(total, self.held_weight[stage - 1, held] + np.multiply(size, age))

    def earnings(self, stage: int, size: Floats, age: Floats) -> Floats:
        """The period's profit, with any terminal value, by the demand state known to the stage."""
        problem = self.problem
        demand = problem._demand[stage - 1].reshape(-1, *[1] * age.ndim)
        profit = problem._profit(demand, size, age)
        if stage == problem.horizon:
            profit = profit + problem._terminal(demand, size, age)
        return self._expect(profit, min(stage - 1, problem.delay))

    def _expect(self, values: Floats, steps: int) -> Floats:
        if not steps or len(values) == 1:
            return values
        return np.tensordot(np.linalg.matrix_power(self.problem._chain, steps), values, 1)

    def _sweep(self, threads: int) -> None:
        problem, held = self.problem, np.arange(self.sets)[:, None, None]
        value = np.zeros(0)
        for stage in range(problem.horizon, 0, -1):
            plant = self.plant(stage, held, self.sizes[:, None], self.grids[stage].ages)
            earnings = self.earnings(stage, *plant)
            if stage == problem.horizon:
                value = earnings
                continue
            self.ahead[stage] = problem.factor * self._expect(value, int(stage > problem.delay))
            value = self.best_addition(stage, threads)
            if self.resale.any():
                value -= self.unsold[stage - 1, held]
            for bit in range(len(self.retirable)):
                pair = value.reshape(-1, 2, 2**bit * value[0, 0].size)
                np.maximum(pair[:, 1], pair[:, 0], out=pair[:, 1])
            if self.resale.any():
                value += self.resale[stage - 1, held]
            value += earnings

    def best_addition(self, stage: int, threads: int) -> Floats:
        additions, costs = self.problem._choices(stage, self.additions)
        best = np.empty(self.ahead[stage].shape)
        tables = best.reshape(-1, *best.shape[2:])
        threads = threads if best.size * len(additions) > THREADED_WORK else 1
        self.kernel(stage).maximise(self.grids[stage].ages, additions, costs, tables, threads)
        return best

    def kernel(self, stage: int) -> Stage:
        ahead, grid, problem = self.ahead[stage], self.grids[stage + 1], self.problem
        return Stage(
            np.ascontiguousarray(ahead).reshape(-1, *ahead.shape[2:]),
            self.sizes,
            *(grid.ages[0], grid.scale, grid.top, grid.bits),
            *(problem.ageing, problem._age_when_new(stage)),
        )

    def moves(
        self,
        stage: int,
        additions: Floats,
        state: Integers,
        held: Integers,
        size: Floats,
        age: Floats,
    ) -> "Moves":
        """Every decision open to each exact state, and its value by the grid."""
        sets = np.arange(self.sets)
        # Largest sets first: a tie keeps the unit.
        source, dropped = np.nonzero((held[:, None] & sets[::-1]) == sets[::-1])
        kept = self.sets - 1 - dropped
        salvage = self.resale[stage - 1, held[source]] - self.unsold[stage - 1, kept]
        additions, costs = self.problem._choices(stage, additions)
        value = np.empty((len(source), len(additions)))
        table = state[source] * self.sets + kept
        self.kernel(stage).score(table, size[source], age[source], additions, costs, value)
        return Moves(source, kept, salvage, additions, costs, value + salvage[:, None])

    def grow(
        self, stage: int, size: Floats, age: Floats, addition: Floats
    ) -> tuple[Floats, Floats]:
        """The pool in the next period."""
        weight = size * age + addition * self.problem._age_when_new(stage)
        return size + addition, self.problem.ageing * mean_age(size + addition, weight)

    def retirements(self, held: Integers) -> Integers:
        """Each unit's last working period, from the set held in each period."""
        last = planned_retirements(self.problem)
        periods_held = (held[:, None] >> np.arange(len(self.retirable)) & 1).sum(axis=0)
        last[self.retirable] = np.minimum(last[self.retirable], periods_held)
        return last


class Moves(NamedTuple):
    """`value[row, k]` of adding `additions[k]` to state `source[row]`, keeping `kept[row]`."""

    source: Integers
    kept: Integers
    salvage: Floats
    additions: Floats
    costs: Floats
    value: Floats
