"""A priced herd, ready to simulate under any policy."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.checks import Array
from .._kernels.herd import simulator as kernel
from ._herd import Herd
from ._prices import Prices, solve_alone
from ._simulate import run
from ._state import Batch, place
from ._tables import Tables, tabulate

_LONGEST_LIFE = 500  # periods; a longer life does not lengthen the runs further


@dataclass(frozen=True, eq=False)
class Setting:
    """`priced` follows the prices with no correction."""

    herd: Herd
    prices: Prices
    priced: Tables

    @cached_property
    def one_animal(self) -> Tables:
        alone = solve_alone(self.herd, self.prices.solution)
        tables = tabulate(self.herd, self.prices, self.priced.draws, alone)
        return dataclasses.replace(tables, rule=kernel.MARKED)

    def span(self, lives: float) -> int:
        """So many generations, as periods that make whole quota years."""
        year = self.herd._quota.periods
        generation = min(self.prices.life, _LONGEST_LIFE) + self.herd._supply.rearing
        return year * math.ceil(lives * max(generation, year, 10) / year)

    def settled(
        self, tables: Tables, herds: int, random: np.random.Generator, threads: int | None
    ) -> Batch:
        """Herds that have forgotten how they began."""
        batch = place(self.herd, self.prices, tables, None, herds, random)
        run(tables, batch, self.span(2), random, threads)
        return batch

    def long_run(
        self, tables: Tables, herds: int, random: np.random.Generator, threads: int | None
    ) -> Array:
        """Each herd's mean record, once it has settled."""
        batch = self.settled(tables, herds, random, threads)
        return run(tables, batch, self.span(4), random, threads).mean(axis=1)
