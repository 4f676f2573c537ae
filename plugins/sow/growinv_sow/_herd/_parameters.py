"""The herd's parameters, on top of the one sow's, so that a file from `fit sow` serves both."""

from typing import Annotated, Literal, Self

import pydantic

from growinv.plugin import Parameters, parameter
from growinv.plugin.herd import HerdRuns

from .._parameters import SowParameters

WEEK = 7  # days
USUAL_STALLS = 200


class Gilts(Parameters):
    """Every gilt that is delivered or bred costs gilt_price, whether or not she is used."""

    delivered: float = parameter(
        0.5, "gilts/year", "For each stall, by a standing order", ge=0, le=10
    )
    per_litter: float = parameter(0.0, "gilts", "Bred at home and selected", ge=0, le=10)
    lead_time: int = parameter(
        26, "weeks", "From the order, or from birth, until she is ready", ge=1, le=104
    )
    wait: int = parameter(6, "weeks", "How long a ready gilt can wait for a stall", ge=0, le=52)
    waiting_cost: float = parameter(6.0, "money/week", "For a waiting gilt", ge=0, le=1e12)
    sale_price: float = parameter(135.0, "money/gilt", "A gilt that is not used", ge=0, le=1e12)
    purchase_price: float | None = parameter(
        None, "money/gilt", "An extra gilt at short notice; none if there are none", ge=0, le=1e12
    )
    most_bought: int | None = parameter(
        None, "gilts/week", "A limit on those purchases; none for no limit", ge=0, le=1_000_000
    )
    due: tuple[Annotated[int, pydantic.Field(ge=0, le=1_000_000)], ...] = parameter(
        (),
        "gilts",
        "With a list of sows: ready now, next week and so on; later ones come at the usual rate",
    )

    @pydantic.model_validator(mode="after")
    def _due_in_time(self) -> Self:
        if len(self.due) > self.lead_time:
            raise ValueError(f"due reaches beyond lead_time, {self.lead_time} weeks")
        return self


class SowHerdParameters(SowParameters):
    criterion: Literal["discounted", "per-time"] = parameter(
        "per-time", "", "Ignored, as is interest_rate: a herd maximises margin per year"
    )
    stalls: int | None = parameter(
        None,
        "sows",
        f"Places for sows and mated gilts; none is as many as are listed, or {USUAL_STALLS}",
        ge=1,
        le=100_000,
    )
    gilts: Gilts = Gilts()
    runs: HerdRuns = HerdRuns()

    @pydantic.model_validator(mode="after")
    def _lasts_a_week(self) -> Self:
        for name in ("gilt_days", "return_days", "suckling_days"):
            if getattr(self.reproduction, name) < WEEK:
                raise ValueError(
                    f"sow-herd runs in weeks, so reproduction.{name} must be 7 or more"
                )
        if self.reproduction.gestation_days - self.reproduction.return_days < WEEK:
            raise ValueError(
                "sow-herd runs in weeks, so reproduction.return_days must be 7 or more below "
                "gestation_days"
            )
        return self
