"""A herd list's rows as cows, and as their test days' deviations from the curves."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import growinv as gi
from growinv.plugin import Records

from . import _biology as biology
from ._biology import Floats
from ._parameters import DairyParameters

_COLOSTRUM = 5  # days after calving in which a yield says nothing
_DRIED_EARLY = 7  # days: cows are dried off in weekly batches
_ANSWERS = dict.fromkeys(("", "-", "no", "n", "false"), "0") | dict.fromkeys(
    ("yes", "y", "true"), "1"
)


def checked_herd(parameters: DairyParameters, records: Records) -> pd.DataFrame:
    """The table for `place`: no cow twice, and mastitis as booleans if it is modelled."""
    herd, belief = records.frame, parameters.yield_model == "belief"
    repeated = herd.duplicated(["id", "lactation", "days_in_milk"] if belief else "id")
    if repeated.any():
        line = herd.index[repeated][0]
        cause = (
            "has two rows for the same lactation and day"
            if belief
            else 'is listed twice; for a history of test days, set yield_model = "belief"'
        )
        raise gi.ModelError(f"{records.where(line, 'id')}: cow {herd['id'][line]!r} {cause}")
    if not parameters.mastitis.enabled or "mastitis" not in herd:
        return herd.drop(columns="mastitis", errors="ignore")
    cases = pd.to_numeric(herd["mastitis"].str.lower().replace(_ANSWERS), errors="coerce")
    if not (cases >= 0).all():
        line = herd.index[~(cases >= 0)][0]
        raise gi.ModelError(
            f"{records.where(line, 'mastitis')}: {herd['mastitis'][line]!r} is not yes, no or a "
            "number of cases"
        )
    return herd.assign(mastitis=cases > 0)


def in_milk(parameters: DairyParameters, days: Floats, carried: Floats) -> NDArray[np.bool_]:
    """Whether a yield says something, so many days after calving and after conception."""
    return (days >= _COLOSTRUM) & (carried < parameters.reproduction.dry_off - _DRIED_EARLY)


def split(parameters: DairyParameters, herd: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each cow's latest row, in the order of the list; and the `tests` of `Yields.place`."""
    cow = np.arange(len(herd))
    if parameters.yield_model == "belief" and "id" in herd:
        cow = pd.factorize(herd["id"])[0]
        order = np.lexsort((herd["days_in_milk"], herd["lactation"], cow))
        herd, cow = herd.iloc[order], cow[order]
    lactation = herd["lactation"].to_numpy(np.intp)
    days, carried, milk = (
        herd[name].to_numpy(float) for name in ("days_in_milk", "days_pregnant", "milk")
    )
    latest = np.flatnonzero(np.diff(cow, append=-1))
    today = latest[cow]
    gap = biology.gaps(lactation, np.nan_to_num(days)).clip(0) * (np.diff(cow, prepend=-1) == 0)

    # Today's pregnancy dates the whole lactation's; in earlier ones a blank is the usual course.
    unknown = np.isnan(carried) & (lactation < lactation[today])
    dated = np.nan_to_num(carried[today]) - (days[today] - days)
    carried = np.fmax(carried, np.where(lactation == lactation[today], np.fmax(dated, 0), 0))
    drop = biology.pregnancy_drop(parameters.milk, carried)
    drop[unknown] = biology.usual_pregnancy_drop(parameters, days[unknown])
    if parameters.season.enabled:
        time = gap.cumsum()
        ago = np.rint(time[today] - time).astype(np.intp)
        factor = np.array(parameters.season.milk)[
            ((parameters.season.current_month or 1) - 1 - ago) % 12
        ]
        milk = milk / np.where(factor > 0, factor, np.nan)

    calved = np.maximum(lactation, 1)
    deviation = milk + drop - biology.curve(parameters.milk, calved, days)
    deviation /= biology.mean_yield(parameters.milk, calved)
    usable = in_milk(parameters, days, carried) & (milk > 0) & (lactation > 0)
    deviation[~usable] = np.nan
    cows = herd.iloc[latest].assign(
        days_pregnant=carried[latest],
        deviation=deviation[latest],
        test_days=np.bincount(cow, usable).astype(int),
    )
    mastitis = herd["mastitis"].to_numpy() if "mastitis" in herd else False
    tests = pd.DataFrame({"cow": cow, "gap": gap, "deviation": deviation, "mastitis": mastitis})
    return cows, tests
