"""Burt's planned replacement of an asset that may fail, as Hochman and Lee (1972) summarise it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats
from .._core.frozen import Frozen
from ._limits import checked, common_length, number


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Replacement(Frozen):
    """`age` is the best planned life T, in periods; `gains[T - 1]` is the gain of each life.

    A gain is the constant income per period that is worth as much as the plan. `value` is the
    present value V(T), or None without discounting.
    """

    age: int
    gain: float
    value: float | None
    gains: Floats

    def __repr__(self) -> str:
        return f"Replacement(age={self.age}, gain={self.gain:.6g})"


def solve_replacement(
    revenue: ArrayLike,
    *,
    survival: ArrayLike = 1.0,
    failure_cost: ArrayLike = 0.0,
    replacement_cost: ArrayLike = 0.0,
    factor: float = 1.0,
) -> Replacement:
    """The best age of planned replacement. Each array has an entry per period of life.

    In period t the asset survives with chance `survival` (P) and earns `revenue` (H), or fails and
    is replaced for `failure_cost` (D). A planned replacement at the end of the period costs
    `replacement_cost` (C), net of salvage. All are counted in that period.
    """
    factor = number("factor", factor, gt=0, le=1)
    given = {
        "revenue": checked("revenue", revenue, (1,)),
        "survival": checked("survival", survival, (0, 1), ge=0, le=1),
        "failure_cost": checked("failure_cost", failure_cost, (0, 1)),
        "replacement_cost": checked("replacement_cost", replacement_cost, (0, 1)),
    }
    common_length("ages", {name: values.size for name, values in given.items()})
    earned, alive, failure, planned = np.broadcast_arrays(*given.values())
    reach = np.cumprod(np.append(1, factor * alive[:-1]))
    expected = alive * earned - (1 - alive) * failure
    gains = ((reach * expected).cumsum() - reach * alive * planned) / reach.cumsum()
    gain = float(gains.max())
    value = None if factor == 1 else gain / (1 - factor)
    return Replacement(age=int(gains.argmax()) + 1, gain=gain, value=value, gains=gains)
