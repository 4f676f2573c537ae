"""Criteria of optimality, numbered as in Kristensen (1993), section 2.2."""

import math
import numbers
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._core.checks import real_array, whole
from .._core.errors import ModelError
from .._core.frozen import frozen


def _number(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise ModelError(f"{name} must be a number, not {value!r}")
    return float(value)


def _keep_copy(criterion: Any, name: str) -> None:
    value = getattr(criterion, name)
    if value is not None:
        object.__setattr__(criterion, name, frozen(real_array(name, value).astype(float)))


@dataclass(frozen=True, init=False)
class Discounted:
    """Expected discounted reward for ever, eq. (3).

    Give the `factor` per unit of duration, or the continuous `rate`: factor = exp(-rate).
    """

    factor: float
    rate: float = field(repr=False)

    def __init__(self, factor: float | None = None, *, rate: float | None = None) -> None:
        if factor is not None and rate is None:
            factor = _number(factor, "the discount factor")
            if not 0 <= factor < 1:
                raise ModelError(
                    f"the discount factor is {factor}; it must be at least 0 and below 1. Without "
                    "discounting use Average, Total or FiniteHorizon"
                )
            rate = -math.log(factor) if factor else math.inf
        elif rate is not None and factor is None:
            rate = _number(rate, "the discount rate")
            if not 1e-16 < rate < math.inf:
                raise ModelError(f"the discount rate is {rate}; it must be positive and finite")
            factor = math.exp(-rate)
        else:
            raise ModelError("Discounted takes either a factor or a rate")
        object.__setattr__(self, "factor", factor)
        object.__setattr__(self, "rate", rate)


@dataclass(frozen=True)
class Average:
    """Long-run reward per unit of time, eq. (4), or `per` unit of a named quantity, eq. (5)."""

    per: str | None = None

    def __post_init__(self) -> None:
        if self.per is not None and not isinstance(self.per, str):
            raise ModelError(f"per must be the name of a quantity, not {type(self.per).__name__}")


@dataclass(frozen=True, eq=False)
class FiniteHorizon:
    """Expected reward over `stages` decisions, eqs. (1) and (2).

    `factor` discounts per unit of duration. `terminal` is each state's value at the end. `rewards`,
    of shape (stages, pairs), takes the place of the model's rewards.
    """

    stages: int
    factor: float = 1.0
    terminal: ArrayLike | None = field(default=None, repr=False)
    _: KW_ONLY
    rewards: ArrayLike | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", whole("stages", self.stages, 1))
        if not 0 <= _number(self.factor, "the discount factor") <= 1:
            raise ModelError(f"the discount factor is {self.factor}; it must be from 0 to 1")
        _keep_copy(self, "terminal")
        _keep_copy(self, "rewards")


@dataclass(frozen=True, eq=False, kw_only=True)
class Total:
    """Expected undiscounted reward until the process comes to rest, where it earns nothing.

    `terminal` gives a value to each absorbing state, in their order, or to every state, with 0
    for those that are not absorbing.
    """

    terminal: ArrayLike | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        _keep_copy(self, "terminal")


Criterion: TypeAlias = Discounted | Average | FiniteHorizon | Total
