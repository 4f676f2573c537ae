"""The plan's parameters, on top of the flock's."""

from typing import Self

import pydantic

from growinv.plugin import parameter

from .._parameters import WHOLESALE, Amounts, FlockParameters, Positive, Price

MOST_FLOCKS = 100


class ScheduleParameters(FlockParameters):
    price: float = parameter(
        Price().mean, "money/kg", "The price of live birds", source=WHOLESALE, ge=1e-9, le=1e9
    )
    days: float = parameter(
        365.0, "days", "The time for all flocks, with the idle days of each", gt=0, le=36_500
    )
    flocks: int | None = parameter(
        None, "count", "The number of flocks; if none, that of the lists or else the best",
        ge=1, le=MOST_FLOCKS,
    )  # fmt: skip
    flock_prices: Positive = parameter((), "money/kg", "Each flock's own price; if empty, price")
    flock_feed_prices: Amounts = parameter(
        (), "money/kg", "Each flock's own price of feed; if empty, feed_price"
    )

    @property
    def stated_flocks(self) -> set[int]:
        return {self.flocks or 0, len(self.flock_prices), len(self.flock_feed_prices)} - {0}

    @pydantic.model_validator(mode="after")
    def _check_flocks(self) -> Self:
        if len(self.stated_flocks) > 1:
            raise ValueError(
                "flocks, flock_prices and flock_feed_prices give different numbers of flocks: "
                + " and ".join(map(str, sorted(self.stated_flocks)))
            )
        if max(self.stated_flocks, default=0) > MOST_FLOCKS:
            raise ValueError(f"a plan has at most {MOST_FLOCKS} flocks")
        return self
