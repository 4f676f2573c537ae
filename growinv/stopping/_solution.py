"""A selling policy and what it earns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats
from .._core.errors import ModelError
from .._core.frozen import Frozen
from ._chains import Markov
from ._distributions import Distribution
from ._limits import checked
from ._stock import Calendar, Stock


class Policy(NamedTuple):
    """What a method finds. Arrays are (season, age); `reservation` adds the price state."""

    reservation: Floats
    keep: Floats
    occupancy: Floats
    gain: float
    value: float | None
    iterations: int
    converged: bool
    error_bound: float
    mdp: Any = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Frozen):
    """The best policy. Arrays have an entry per age, after an axis of seasons if there are several.

    cutoff_price, ceiling_price: sell at prices from the first, P*(x), up to the second. The ceiling
        is infinite unless prices persist. The cutoff is -inf where the lowest price is taken, and
        inf where none is.
    sells: for Markov prices, the decision in each price state. It is exact even if the states
        that sell do not form one range. Otherwise None.
    keep_probability: H(x), the chance that a stock which has reached the age is kept.
    age_probability: q(x), the long-run chance that the place holds a stock of the age. The delay
        takes the rest.
    gain: the long-run profit per period, undiscounted.
    fixed_age_gain: the same for always selling at one age; per age only.
    value: the present value of an empty place, averaged over seasons and prices; None without
        discounting.
    error_bound: how far the policy can be from the best, in profit per period.
    mdp: for Markov prices, the decision process that was solved.
    """

    cutoff_price: Floats
    ceiling_price: Floats
    sells: Any
    keep_probability: Floats
    age_probability: Floats
    gain: float
    fixed_age_gain: Floats
    value: float | None
    method: str
    iterations: int
    converged: bool
    error_bound: float
    stock: Stock
    mdp: Any
    _calendar: Calendar
    _prices: Markov | tuple[Distribution, ...]
    _offer: float
    _reservation: Floats

    def advantage(self, age: ArrayLike, price: ArrayLike, *, season: ArrayLike = 0) -> Floats:
        """What selling at `price` earns over keeping; infinite at the last age.

        `age` and `season` are positions from 0. The three arguments broadcast. Markov prices are
        interpolated between states, and extrapolated beyond them.
        """
        seasons, ages, states = self._reservation.shape
        given = (
            _positions("age", age, ages),
            _positions("season", season, seasons),
            checked("price", price, None),
        )
        try:
            x, t, p = np.broadcast_arrays(*given)
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in given)
            raise ModelError(f"age, season and price have unlike shapes: {shapes}") from None
        reservation = self._reservation[t, x, 0]
        if isinstance(self._prices, Markov) and states > 1:
            levels = np.broadcast_to(self._prices.prices, (seasons, states))
            i = (levels[t, 1:-1] <= p[..., None]).sum(-1)
            share = (p - levels[t, i]) / (levels[t, i + 1] - levels[t, i])
            low, high = (np.where(x < ages - 1, self._reservation[t, x, j], 0) for j in (i, i + 1))
            reservation = np.where(x < ages - 1, low + share * (high - low), -np.inf)
        return self._calendar.weight[t, x] * (p - reservation)

    def __repr__(self) -> str:
        cutoffs = np.array2string(self.cutoff_price, precision=5, threshold=24, prefix=" " * 17)
        return (
            f"Solution(method={self.method!r}, gain={self.gain:.6g}, converged={self.converged},\n"
            f"    cutoff_price={cutoffs})"
        )


def _positions(name: str, values: ArrayLike, size: int) -> Any:
    found = checked(name, values, None, ge=0, le=size - 1)
    if (found % 1).any():
        raise ModelError(f"{name} must be a whole position from 0, not {found[found % 1 > 0][0]:g}")
    return found.astype(np.intp)
