"""What the animals of a herd share. Time is in the herd's periods."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from .._core.checks import number, whole
from .._core.errors import ModelError

LARGEST = 1e15  # the simulator keeps single precision, and counts in 64 bits
MOST_PERIODS = 10_000


def amount(name: str, value: object, largest: float = LARGEST) -> float:
    return number(name, value, ge=0, le=largest)


@dataclass(frozen=True, eq=False, kw_only=True)
class Supply:
    """The replacements that a herd can get.

    `price` is what the one-animal model's rewards charge for a new animal. The herd takes that
    back in her first action, and pays for rearing and purchases instead.

    `births`, the name of a quantity or an amount per pair, counts the young that will live to
    enter, and `arrivals` those that come each period whatever the herd does. Each is ready after
    `rearing` periods, at `rearing_cost` in all. She may then wait for `wait` periods, at
    `waiting_cost` each, and is sold for `sale_price` if she has not entered. With a
    `purchase_price`, up to `most_bought` a period can be bought, or any number if that is None.
    """

    price: float
    births: str | ArrayLike = field(default=0.0, repr=False)
    arrivals: float = 0.0
    rearing: int = 1
    rearing_cost: float = 0.0
    wait: int = 0
    waiting_cost: float = 0.0
    sale_price: float = 0.0
    purchase_price: float | None = None
    most_bought: int | None = None

    def __post_init__(self) -> None:
        for name in ("price", "rearing_cost", "waiting_cost", "sale_price"):
            amount(name, getattr(self, name))
        amount("arrivals", self.arrivals, 1e9)
        whole("rearing", self.rearing, 1, MOST_PERIODS)
        whole("wait", self.wait, 0, MOST_PERIODS)
        if self.most_bought is not None:
            whole("most_bought", self.most_bought, 0)
        if self.purchase_price is None:
            if self.most_bought:
                raise ModelError("most_bought needs a purchase_price")
        elif amount("purchase_price", self.purchase_price) < self.sale_price:
            raise ModelError(
                f"purchase_price ({self.purchase_price:g}) is below sale_price "
                f"({self.sale_price:g}), so buying to sell again would pay"
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class Quota:
    """A `levy` on each unit of `output` beyond `limit` in a quota year of so many `periods`.

    `output` is the name of a quantity, or an amount per pair. Unused quota lapses.
    """

    output: str | ArrayLike = field(repr=False)
    limit: float
    levy: float
    periods: int = 12

    def __post_init__(self) -> None:
        amount("limit", self.limit)
        amount("levy", self.levy)
        whole("periods", self.periods, 1, MOST_PERIODS)


UNLIMITED = Supply(price=0.0, purchase_price=0.0)
NO_QUOTA = Quota(output=0.0, limit=0.0, levy=0.0, periods=1)
