"""The yield level of a herd list, against the curves that its heifers are expected to follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from growinv.plugin import Records

from ._parameters import DairyParameters, Milk
from ._records._tests import against_curves
from ._records._today import Herd

_FEWEST_COWS = 30
_LONGEST = 600  # days in milk, beyond which the curves say little
_POUND = 0.45359237  # kg
_CURVES = ("level", "wood_a", "wood_b", "wood_c")


@dataclass(frozen=True)
class Level:
    """`parameters` to advise with; the herd's yield `above` the given curves, as a share."""

    parameters: DairyParameters
    above: float | None
    notes: tuple[str, ...]


def test_day_spread(milk: Milk) -> float:
    return float(np.linalg.norm([milk.permanent_sd, milk.passing_sd, milk.test_day_sd]))


def _last_year(herd: Herd) -> pd.Series:
    """The tests of present cows in the twelve months to today."""
    time = herd.tests["gap"].cumsum()
    recent = time.groupby(herd.tests["cow"]).transform("last") - time <= 12
    recent &= herd.tests["test_days"] < _LONGEST
    return recent & (herd.cows["reason"] == "").to_numpy()[herd.tests["cow"]]


def _in_pounds(records: Records, milk: Milk, above: float) -> str:
    """A doubt about the unit, if none was stated and pounds would suit the curves as well."""
    if "milk" in records.units or milk.level * (1 + above) < 1.2:
        return ""
    mean = records.frame["milk"][records.frame["milk"] > 0].mean()
    return (
        f"Is the milk in pounds? It was read as kg, and averages {mean:.0f}, which would be "
        f"{mean * _POUND:.0f} kg. If so, give --unit milk=lb; if not, --unit milk=kg."
    )


def with_level(parameters: DairyParameters, records: Records, herd: Herd) -> Level:
    """Scale the curves to the list, unless it is short or the user chose them."""
    if parameters.season.enabled and not parameters.season.current_month and herd.today:
        season = parameters.season.model_copy(update={"current_month": herd.today.month})
        parameters = parameters.model_copy(update={"season": season})
    deviation, curve = against_curves(parameters, herd.tests)
    weight = (herd.tests["weight"] * _last_year(herd)).to_numpy() * np.isfinite(deviation)
    tested = pd.Series(weight).groupby(herd.tests["cow"]).max().sum()  # cows, in effect
    if tested < 1:
        return Level(parameters, None, ())
    milk = parameters.milk
    above = float(np.nansum(weight * deviation) / np.nansum(weight * curve))
    level = round(float(np.clip(milk.level * (1 + above), 0.1, 3)), 6)
    side = "below" if above < 0 else "above"
    notes = [_in_pounds(records, milk, above)]

    untouched = all(getattr(milk, name) == getattr(Milk(), name) for name in _CURVES)
    present = ((herd.cows["lactation"] > 0) & ~herd.cows["gone"]).sum()
    if (
        milk.level_from_list
        and untouched
        and present >= _FEWEST_COWS
        and 2 * tested >= _FEWEST_COWS
    ):
        notes.append(
            f"The list sets its own yield level: these cows give {abs(above):.0%} {side} the "
            f"default curves, and their replacements are taken to do the same "
            f"(milk.level={level:.2f}). Fit the curves to the farm's test days to do better."
        )
        own = milk.model_copy(update={"level": level})
        parameters = parameters.model_copy(update={"milk": own})
    elif abs(above) > max(0.05, 3 * test_day_spread(milk) / np.sqrt(tested)):
        notes.append(
            f"These cows yield {abs(above):.0%} {side} the lactation curves that their "
            "replacements are expected to follow, which advises "
            f"too {'much' if above < 0 else 'little'} culling. Fit the curves to the farm's "
            f"test days, or set milk.level={level:.2f}."
        )
    return Level(parameters, above, tuple(filter(None, notes)))
