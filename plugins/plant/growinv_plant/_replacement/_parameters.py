"""Parameters of `plant-replacement`."""

from typing import Literal

from pydantic import NonNegativeFloat

from growinv.plugin import Parameters, parameter


class ReplacementParameters(Parameters):
    table: str | None = parameter(
        None, "", "File of units (unit, size, age); if none, a synthetic example", path=True
    )
    horizon: int = parameter(20, "period", "Periods planned", ge=1, le=500)
    discount_factor: float = parameter(
        0.93, "1/period", "Period n counts this to the power n", gt=0, le=1
    )
    running_cost: float = parameter(
        1.0, "money/size/period", "Of a unit that is new now, unless the table says", ge=0
    )
    ageing: float = parameter(
        1.1, "1/period", "Running cost grows by this factor, unless the table says", ge=0.5, le=3
    )
    progress: float = parameter(
        0.03, "1/period", "Technical progress: the fall in new units' running cost", ge=0, lt=1
    )
    unit_cost: float = parameter(
        2.5, "money/size", "Price of a replacement, unless the table says", ge=0
    )
    salvage: float = parameter(0.0, "money/size", "Received for a replaced unit, at any age")
    fixed_charge: float = parameter(10.0, "money", "Paid once in a period with replacements", ge=0)
    segments: tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] = parameter(
        (), "money, ratio", "Other terms on offer: [fixed charge, multiple of unit_cost] pairs"
    )
    forbid: tuple[int, ...] = parameter((), "period", "Periods with no replacement")
    merge_units: bool = parameter(
        True, "", "Units replaced together stay together", source="Trippi 1972, IV.B (7)"
    )
    bound: Literal["strong", "thesis"] = parameter("strong", "", "The lower bound of the search")
    gap: float = parameter(1e-9, "share", "Stop within this share of the least cost", ge=0, le=1)
    time_limit: float | None = parameter(60.0, "s", "Stop the search after this long", gt=0)
    node_limit: int | None = parameter(None, "count", "Stop after this many nodes", ge=1)
