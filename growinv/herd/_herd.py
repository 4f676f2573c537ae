"""The herd problem."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array, whole
from .._core.errors import ModelError
from .._core.frozen import settle
from ..mdp import MDP
from ._restraints import LARGEST, NO_QUOTA, UNLIMITED, Quota, Supply, amount
from ._stall import Stall

MOST_STALLS = 10_000_000
_LARGEST_LITTER = 1e5


@dataclass(frozen=True, eq=False)
class Herd:
    """So many `stalls`, in each of which an animal follows the one-animal model `mdp`.

    `new` is a new animal's state, or a probability per state; an animal that would move to such a
    state has left. `replace` is the name or number of the action that removes her by choice.
    The herd decides once a `period`, in the model's unit of duration. Without a `supply`, a new
    animal is always at hand.
    """

    mdp: MDP
    _: KW_ONLY
    stalls: int
    new: ArrayLike = field(repr=False)
    replace: str | int = "replace"
    period: float = 1.0
    supply: Supply | None = None
    quota: Quota | None = None
    _stall: Stall = field(init=False, repr=False)
    _births: Array = field(init=False, repr=False)
    _output: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        for name, kind in (("mdp", MDP), ("supply", Supply), ("quota", Quota)):
            given = getattr(self, name)
            if not isinstance(given, kind) and (given is not None or kind is MDP):
                raise ModelError(f"{name} must be a {kind.__name__}, not {type(given).__name__}")
        if whole("stalls", self.stalls, 1) > MOST_STALLS:
            raise ModelError(f"stalls is {self.stalls:,}; the most is {MOST_STALLS:,}")
        if not amount("period", self.period):
            raise ModelError("period must be above 0")
        stall = Stall(self.mdp, self.new, self.replace, self.period)
        births = stall.per_pair(self._supply.births, "births", signed=False)
        output = stall.per_pair(self._quota.output, "output", signed=False)
        for name, values, largest in (
            ("reward", np.where(stall.allowed, stall.mdp.reward, 0), LARGEST),
            ("births", births, _LARGEST_LITTER),
            ("output", output, LARGEST),
        ):
            stall.refuse(np.abs(values) > largest, f"has {name} beyond {largest:g}")
        stall.refuse(
            stall.own(births) < -1e-9, "has fewer births than the newcomer's part in it alone"
        )
        settle(self, _stall=stall, _births=births, _output=output)

    @property
    def _supply(self) -> Supply:
        return self.supply or UNLIMITED

    @property
    def _quota(self) -> Quota:
        return self.quota or NO_QUOTA

    @property
    def _most_bought(self) -> int:
        """Purchases a period; more than the stalls could never enter."""
        supply = self._supply
        if supply.purchase_price is None:
            return 0
        return self.stalls if supply.most_bought is None else min(supply.most_bought, self.stalls)
