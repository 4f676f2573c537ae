"""Rank a herd list."""

import numpy as np
import pandas as pd

import growinv as gi
from growinv.plugin import Chart, Records, Report

from ._charts import describe, in_colour
from ._economics import criterion, price_cautions
from ._parameters import DairyParameters
from ._placing import Placement, place
from ._process import build
from ._records import checked_herd
from ._values import cow_values

_VALUES = ("cow_value", "insemination_value", "pregnancy_value")
_FAR = 3.0  # standard deviations of a test day
_MOST_PLOTTED = 2000
LAST_LACTATION = "the model's last lactation, so she is not bred: raise resolution.lactations"
_LEGEND = (
    "Cow value is what keeping her is worth over replacing her now, and insemination value what "
    "breeding her this month adds. Pregnancy value is what losing her calf would cost or, if she "
    "is open, what conceiving now would bring. Merit is her lasting yield above the lactation "
    "curve, and yield against curves is the herd's latest test above it: 0.04 is 4%."
)


def advise(parameters: DairyParameters, records: Records) -> Report:
    """A decision and values for each cow, worst first."""
    listed = checked_herd(parameters, records)
    process = build(parameters)
    solution = gi.solve(process.mdp, criterion(parameters))
    placed = place(process, listed)
    herd = placed.cows.reset_index(drop=True)
    values = cow_values(process, solution, placed)
    valued = placed.reason == ""

    cows = pd.concat(
        [
            herd[[name for name in ("id", "name") if name in herd]],
            values,
            herd[["lactation", "days_in_milk", "days_pregnant", "milk"]],
        ],
        axis=1,
    )
    for name in ("merit", "merit_sd"):
        cows[name] = 100 * herd[name].where(valued)
    if parameters.yield_model == "belief":
        cows["test_days"] = herd["test_days"]
    cows["note"] = _remarks(parameters, placed, values)
    cows = cows.sort_values("cow_value", kind="stable", ignore_index=True)

    counts = {
        name: int((cows["action"] == name).sum()) for name in ("replace", "inseminate", "keep")
    }
    outside = int((~valued).sum())
    headline = "Replace {replace:,}, inseminate {inseminate:,} and keep {keep:,}".format(**counts)
    headline += f" of {len(cows):,} cows" + (f"; {outside:,} not valued." if outside else ".")
    deviation = _deviations(placed)
    shown = cows[: valued.sum() : 1 + len(cows) // _MOST_PLOTTED]
    shares = process.mdp.long_run(solution.policy).probabilities
    _, policy_charts = describe(process, solution, shares)
    return Report(
        headline=headline,
        summary={"cows": len(cows), **counts, "not_valued": outside}
        | {"mean_cow_value": float(cows["cow_value"].mean()) if valued.any() else None}
        | {"yield_against_curves": float(deviation.mean()) if len(deviation) else None},
        tables={"cows": cows},
        charts={
            "cows": Chart(
                "Cow value by days in milk",
                in_colour(shown),
                kind="scatter",
                x="days_in_milk",
                y="cow_value",
                by="action",
                x_label="Days in milk",
                y_label="Cow value ($)",
            ),
            **policy_charts,
        },
        units=dict.fromkeys((*_VALUES, "mean_cow_value"), "$")
        | {"milk": "kg/day", "merit": "%", "merit_sd": "%", "yield_against_curves": "share"},
        notes=(*cautions(parameters, placed), _LEGEND),
        problem=process.mdp,
        solution=solution,
    )


def _test_day_spread(parameters: DairyParameters) -> float:
    milk = parameters.milk
    return float(np.linalg.norm([milk.permanent_sd, milk.passing_sd, milk.test_day_sd]))


def _remarks(parameters: DairyParameters, placed: Placement, values: pd.DataFrame) -> pd.Series:
    """Why a cow has no value, or the one thing most worth knowing about it."""
    cows = placed.cows
    remarks = {
        "extreme yield: check the record": cows["deviation"].abs()
        > _FAR * _test_day_spread(parameters),
        "no usable test day: valued as an average cow": cows["test_days"] == 0,
        LAST_LACTATION: cows["lactation"] == parameters.resolution.lactations,
        "do not breed this month": (values["action"] == "keep")
        & (values["insemination_value"] <= 0),
    }
    chosen = np.select(
        [x.to_numpy() for x in remarks.values()], list(range(1, len(remarks) + 1)), 0
    )
    remark = np.array(["", *remarks], object)[chosen]
    return pd.Series(np.where(placed.reason == "", remark, placed.reason))


def _deviations(placed: Placement) -> pd.Series:
    return placed.cows["deviation"][placed.reason == ""].dropna()


def cautions(parameters: DairyParameters, placed: Placement) -> list[str]:
    """Reasons to doubt any advice on these cows."""
    notes, deviation = list(price_cautions(parameters)), _deviations(placed)
    level = deviation.mean()
    chance = 3 * _test_day_spread(parameters) / np.sqrt(max(len(deviation), 1))
    if abs(level) > max(0.05, chance):
        side, effect = ("below", "too much") if level < 0 else ("above", "too little")
        notes.append(
            f"These cows yield {abs(level):.0%} {side} the lactation curves that their "
            f"replacements are expected to follow, which advises {effect} culling. Fit the curves "
            f"to the farm's test days, or set milk.level={parameters.milk.level * (1 + level):.2f}."
        )
    if parameters.mastitis.enabled and "mastitis" not in placed.cows:
        notes.append("The list has no column 'mastitis': no cow is taken to have had it.")
    return notes
