"""The expansion problem (Trippi 1972, chapters III and V).

    maximise  sum_n a^(n-1) (profit(D_n, S_n, H_n) - investment(n, s_n) + salvage in n)

S_n is the capacity at work in period n, and H_n its age parameter, averaged by size.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, number, require, whole_or_bool
from .._core.errors import ModelError
from .._core.frozen import settle
from ._functions import call, floats

LONGEST = 2000  # periods; valuing a plan takes their square


@dataclass(frozen=True)
class Unit:
    """A unit in place at the start, with its size and its age parameter H.

    It works through period `retire` and is then sold; with `retirable`, the solver may sell it
    earlier, or at any time if `retire` is None.
    """

    size: float
    age: float = 1.0
    _: KW_ONLY
    retirable: bool = False
    retire: int | None = None

    def __post_init__(self) -> None:
        number("a unit's size", self.size, gt=0)
        number("a unit's age", self.age, gt=0)
        if self.retire is not None:
            whole_or_bool("a unit's period of retirement", self.retire, 1)


@dataclass(frozen=True, kw_only=True)
class DebtLimit:
    """Additions are paid for with debt, which salvage and a share of profit repay (section V.E).

    An addition may not take the debt above `limit`, nor above `ratio` of debt plus equity. The
    share `repayment` of each period's profit lowers the debt and raises the equity; a loss does
    the reverse in full. Negative debt is cash.
    """

    limit: float | None = None
    ratio: float | None = None
    debt: float = 0.0
    equity: float = 0.0
    repayment: float = 1.0

    def __post_init__(self) -> None:
        if self.limit is None and self.ratio is None:
            raise ModelError("a debt limit needs a limit or a ratio")
        if self.limit is not None:
            number("the debt limit", self.limit, ge=0)
        if self.ratio is not None:
            number("the debt ratio", self.ratio, ge=0, lt=1)
        debt = floats("debt", self.debt)
        require("debt", debt, np.isfinite(debt), "finite")
        number("equity", self.equity, ge=0)
        number("repayment", self.repayment, ge=0, le=1)

    def _retained(self, profit: Floats) -> Floats:
        return np.minimum(profit, self.repayment * profit)

    def _ceiling(self, retained: Floats) -> Floats:
        """The most debt allowed, once `retained` has been added to the equity."""
        ceiling = np.full(retained.shape, np.inf if self.limit is None else self.limit)
        if self.ratio is None:
            return ceiling
        return np.minimum(ceiling, (self.equity + retained) * self.ratio / (1 - self.ratio))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Expansion:
    """When to add capacity, how much, and which units to retire.

    The functions take arrays that broadcast: `profit(demand, size, age)` for one period, at the
    best output; `investment(period, addition)`; `salvage(period, size, age)` of a unit; and
    `terminal(demand, size, age)`, received in the last period.

    `demand` has one entry for each period 1..N. For Markov demand it is (N, states), with
    `transitions[from, to]` and the state `start` in period 1.

    An addition paid for in period n works from n + 1 + `delay`, first at age
    `ageing * new_age[n]`. Every age is multiplied by `ageing` each period. Additions are any size
    from `min_addition`, or one of `sizes`. There is none in the periods `forbid`, and one in each
    of `force`.
    """

    profit: Callable[..., ArrayLike]
    investment: Callable[..., ArrayLike]
    demand: ArrayLike
    factor: float
    units: Sequence[Unit] = ()
    ageing: float = 1.0
    new_age: ArrayLike = 1.0
    delay: int = 0
    salvage: Callable[..., ArrayLike] | None = None
    terminal: Callable[..., ArrayLike] | None = None
    sizes: ArrayLike | None = None
    min_addition: float = 0.0
    forbid: Sequence[int] = ()
    force: Sequence[int] = ()
    transitions: ArrayLike | None = None
    start: int = 0
    debt: DebtLimit | None = None

    _demand: Floats = field(init=False)  # (periods, states)
    _chain: Floats = field(init=False)
    _new_age: Floats = field(init=False)
    _menu: Floats | None = field(init=False)

    def __post_init__(self) -> None:
        for name in ("profit", "investment", "salvage", "terminal"):
            function = getattr(self, name)
            if not callable(function) and (
                function is not None or name in ("profit", "investment")
            ):
                raise ModelError(f"{name} must be a function, not {function!r}")
        number("factor", self.factor, gt=0, le=1)
        number("min_addition", self.min_addition, ge=0)
        whole_or_bool("delay", self.delay, 0, LONGEST)
        for name in ("units", "forbid", "force"):
            if not np.iterable(getattr(self, name)):
                raise ModelError(f"{name} must be a sequence, not {getattr(self, name)!r}")
            settle(self, **{name: tuple(getattr(self, name))})
        if not all(isinstance(unit, Unit) for unit in self.units):
            raise ModelError("units must be a sequence of Unit")
        if not isinstance(self.debt, DebtLimit | None):
            raise ModelError(f"debt must be a DebtLimit, not {self.debt!r}")
        self._read_demand()
        self._read_ages()
        self._read_choices()

    def _read_demand(self) -> None:
        demand = floats("demand", self.demand)
        markov = self.transitions is not None
        if demand.ndim != 1 + markov or not demand.size:
            wanted = "(periods, states) with" if markov else "(periods,) without"
            raise ModelError(f"demand must be {wanted} transitions, not {demand.shape}")
        whole_or_bool("the number of periods", len(demand), 1, LONGEST)
        require("demand", demand, np.isfinite(demand), "finite")
        settle(self, _demand=demand.reshape(len(demand), -1))
        states = self._demand.shape[1]
        chain = floats("transitions", [[1]] if self.transitions is None else self.transitions)
        if chain.shape != (states, states):
            raise ModelError(f"transitions must be {(states, states)}, not {chain.shape}")
        require("transitions", chain, chain >= 0, "a probability")
        sums = chain.sum(axis=1)
        require("the sum of transitions", sums, np.abs(sums - 1) < 1e-6, "1")
        settle(self, _chain=chain / sums[:, None])
        whole_or_bool("start", self.start, 0, states - 1)
        if markov and self.debt:
            raise ModelError("a debt limit cannot be combined with Markov demand")

    def _read_ages(self) -> None:
        new_age = floats("new_age", self.new_age)
        if new_age.shape not in ((), (self.horizon,)):
            raise ModelError(f"new_age must be a number or ({self.horizon},), not {new_age.shape}")
        require("new_age", new_age, np.isfinite(new_age) & (new_age > 0), "above 0")
        settle(self, _new_age=np.broadcast_to(new_age, self.horizon))
        if abs(np.log10(number("ageing", self.ageing, gt=0))) * self.horizon > 50:
            raise ModelError(f"ageing of {self.ageing:g} a period overflows within the horizon")

    def _read_choices(self) -> None:
        menu = None
        if self.sizes is not None:
            menu = floats("sizes", self.sizes).ravel()
            require("sizes", menu, np.isfinite(menu) & (menu > 0), "above 0")
            menu = np.unique(menu[menu >= self.min_addition])
            if not len(menu):
                raise ModelError("sizes must hold at least one size from min_addition")
        settle(self, _menu=menu)
        for period in self.forbid:
            whole_or_bool("a forbidden period", period, 1, self.horizon)
        for period in self.force:
            if whole_or_bool("a forced period", period, 1) > self._last_order:
                raise ModelError(f"an addition forced in period {period} would never work")
            if period in self.forbid:
                raise ModelError(f"period {period} is both forbidden and forced")

    @property
    def horizon(self) -> int:
        return len(self._demand)

    @property
    def _last_order(self) -> int:
        """The last period whose addition works within the horizon."""
        return self.horizon - 1 - self.delay

    @cached_property
    def _discount(self) -> Floats:
        return float(self.factor) ** np.arange(self.horizon, dtype=float)

    def _profit(self, demand: ArrayLike, size: ArrayLike, age: ArrayLike) -> Floats:
        return call("profit", self.profit, demand=demand, size=size, age=age)

    def _terminal(self, demand: ArrayLike, size: ArrayLike, age: ArrayLike) -> Floats:
        if self.terminal is None:
            return np.zeros(np.broadcast(demand, size, age).shape)
        return call("terminal", self.terminal, demand=demand, size=size, age=age)

    def _salvage(self, period: ArrayLike, size: ArrayLike, age: ArrayLike) -> Floats:
        if self.salvage is None or not np.size(size):
            return np.zeros(np.broadcast(period, size, age).shape)
        return call("salvage", self.salvage, period=period, size=size, age=age)

    def _outlay(self, period: ArrayLike, addition: ArrayLike) -> Floats:
        """The investment, which is not asked about additions of 0."""
        periods, additions = np.broadcast_arrays(period, addition)
        outlay, made = np.zeros(additions.shape), additions > 0
        if made.any():
            outlay[made] = call(
                "investment", self.investment, period=periods[made], addition=additions[made]
            )
        return outlay

    def _choices(self, stage: int, additions: Floats) -> tuple[Floats, Floats]:
        """What may start work after period `stage`, and its cost in that period's money."""
        period = stage - self.delay
        if period < 1 or period in self.forbid:
            return np.zeros(1), np.zeros(1)
        if period not in self.force:
            additions = np.concatenate([[0.0], additions])
        return additions, self._outlay(period, additions) / self.factor**self.delay

    def _age_when_new(self, stage: int) -> float:
        return float(self._new_age[max(stage - self.delay, 1) - 1])

    def __repr__(self) -> str:
        return (
            f"Expansion({self.horizon} periods, {len(self.units)} units in place, "
            f"{len(self._chain)} demand states)"
        )
