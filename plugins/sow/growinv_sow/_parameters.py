"""The sow model's parameters. A list by parity repeats its last value."""

from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from numpy.typing import NDArray

from growinv.plugin import Parameters, parameter

MOST_PARITIES = 20

_FARMS = "7,293 litters on three farms, 2019-20 (records in mcrowls/jsr_pigs)"
_CULLING = "assumption: about half of all culling in doi 10.1186/s40813-018-0080-y"


def _listed(value: Any) -> Any:
    return (value,) if isinstance(value, int | float) else value


_ByParity = (pydantic.BeforeValidator(_listed), pydantic.Field(min_length=1))
_Shares = Annotated[tuple[Annotated[float, pydantic.Field(ge=0, le=1)], ...], *_ByParity]
_Sizes = Annotated[tuple[Annotated[float, pydantic.Field(gt=0, le=40)], ...], *_ByParity]
_Weights = Annotated[tuple[Annotated[float, pydantic.Field(ge=0, le=600)], ...], *_ByParity]


def by_parity(values: tuple[float, ...], count: int) -> NDArray[np.float64]:
    return np.array(values)[np.minimum(np.arange(count), len(values) - 1)]


def _price(default: float, unit: str, meaning: str) -> Any:
    return parameter(default, unit, meaning, ge=0, le=1e12, price=True)


class Litter(Parameters):
    """Born alive = the parity's mean + a permanent effect + a passing effect + chance."""

    means: _Sizes = parameter(
        (14.7, 15.1, 16.4, 16.2, 16.2, 15.7, 14.7, 14.0, 13.8, 13.0, 12.4, 11.8),
        "piglets",
        "Born alive to an unselected sow, from litter 1",
        source=f"{_FARMS}, which are means of survivors; assumption from litter 10",
    )
    permanent_variance: float = parameter(
        2.2,
        "piglets^2",
        "Variance of the effect that a sow keeps for life",
        source="additive plus permanent variance, doi 10.1186/s12711-021-00692-5, Table 2",
        ge=0,
        le=50,
    )
    passing_variance: float = parameter(
        1.0,
        "piglets^2",
        "Variance of the effect that fades from litter to litter",
        source=f"assumption, to match a correlation near 0.2 between litters in {_FARMS}",
        ge=0,
        le=50,
    )
    autocorrelation: float = parameter(
        0.6, "share", "The part of the passing effect left a litter later", ge=0, le=0.95
    )
    residual_variance: float = parameter(
        10.2,
        "piglets^2",
        "Variance of chance in a single litter",
        source=f"the rest of the total of 13.4 in {_FARMS}",
        ge=0.5,
        le=100,
    )
    mortality: _Shares = parameter(
        (0.14,), "share", "Piglets born alive that die before weaning, from litter 1"
    )

    @property
    def variance(self) -> float:
        """Of one litter of an unknown sow."""
        return self.permanent_variance + self.passing_variance + self.residual_variance


class Reproduction(Parameters):
    farrowing_rate: _Shares = parameter(
        (0.862, 0.773, 0.859, 0.852, 0.851, 0.835, 0.828, 0.809, 0.75),
        "share",
        "First matings that give a litter, from litter 1",
        source=f"all matings behind {_FARMS}; assumption from litter 9",
    )
    remating_factor: float = parameter(
        0.85, "factor", "On the farrowing rate, for each return to heat", ge=0, le=1
    )
    max_matings: int = parameter(3, "matings", "The most matings for one litter", ge=1, le=6)
    weaning_to_mating: float = parameter(6, "days", "From weaning to first mating", ge=0, le=60)
    return_days: float = parameter(
        28, "days", "From a failed mating to the return to heat, on average", ge=1, le=100
    )
    gestation_days: float = parameter(115, "days", "From mating to farrowing", ge=105, le=125)
    suckling_days: float = parameter(28, "days", "From farrowing to weaning", ge=1, le=90)
    gilt_days: float = parameter(
        21, "days", "From a sow's exit to the first mating of the gilt in her place", ge=0, le=200
    )


class Involuntary(Parameters):
    after_mating: _Shares = parameter(
        (0.03,), "share", "Sows lost after each mating, from litter 1", source=_CULLING
    )
    after_farrowing: _Shares = parameter(
        (0.05, 0.05, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.15),
        "share",
        "Sows lost at weaning, from litter 1",
        source=_CULLING,
    )
    unsold: float = parameter(0.3, "share", "Lost sows that die or fetch nothing", ge=0, le=1)


class Feed(Parameters):
    sow: float = parameter(2.6, "kg/day", "For every sow and gilt", ge=0, le=20)
    per_piglet: float = parameter(
        0.3, "kg/day", "Extra while suckling, for each piglet weaned", ge=0, le=5
    )


class SowParameters(Parameters):
    piglet_price: float = _price(40, "money/piglet", "A weaned piglet, less its own costs")
    gilt_price: float = _price(330, "money/gilt", "A replacement gilt")
    slaughter_price: float = _price(0.9, "money/kg", "A culled sow, by live weight")
    feed_price: float = _price(0.3, "money/kg", "Sow feed")
    mating_cost: float = _price(15, "money/mating", "Semen and labour")
    criterion: Literal["discounted", "per-time"] = parameter(
        "discounted", "", "What to maximise: present value, or margin per year", price=True
    )
    currency: str = parameter("", "", "The sign of the prices' currency, for reports")
    interest_rate: float = parameter(
        0.06, "1/year", "Real interest, for the discounted criterion", ge=1e-4, le=1, price=True
    )
    max_parity: int = parameter(
        12, "litters", "Every sow is culled after this litter", ge=1, le=MOST_PARITIES
    )
    weights: _Weights = parameter(
        (150, 185, 210, 230, 245, 255, 260), "kg", "Live weight when culled, from parity 0"
    )
    grid_points: int = parameter(
        31, "points", "Levels of the believed permanent effect; the passing has half", ge=5, le=101
    )
    simulated_sows: int = parameter(
        100_000, "sows", "Lives that simulate draws", ge=100, le=5_000_000
    )
    litter: Litter = Litter()
    reproduction: Reproduction = Reproduction()
    involuntary: Involuntary = Involuntary()
    feed: Feed = Feed()

    def unpriced(self) -> Self:
        """These parameters at the default prices: a key for what prices leave unchanged."""
        defaults = {
            name: field.default
            for name, field in type(self).model_fields.items()
            if isinstance(field.json_schema_extra, dict) and field.json_schema_extra["price"]
        }
        return self.model_copy(update=defaults)

    @pydantic.model_validator(mode="after")
    def _matings_have_outcomes(self) -> Self:
        rates = by_parity(self.reproduction.farrowing_rate, self.max_parity)
        total = rates + by_parity(self.involuntary.after_mating, self.max_parity)
        if total.max() > 1 + 1e-12:
            raise ValueError(
                "reproduction.farrowing_rate and involuntary.after_mating add up to "
                f"{total.max():g} for litter {total.argmax() + 1}, which is more than 1"
            )
        if rates[0] < 0.01:
            raise ValueError("reproduction.farrowing_rate must be at least 0.01 for litter 1")
        return self
