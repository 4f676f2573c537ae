"""Rank a herd list."""

import numpy as np
import pandas as pd

import growinv as gi
from growinv.plugin import Chart, Records, Report

from ._charts import describe
from ._economics import criterion, price_cautions
from ._parameters import DairyParameters
from ._placing import Placement, place
from ._process import build
from ._records import checked_herd
from ._values import cow_values

_VALUES = ("cow_value", "insemination_value", "pregnancy_value")
_FAR = 3.0  # standard deviations of a test day
_MOST_PLOTTED = 2000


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
    deviation = herd["deviation"][valued].dropna()
    notes = price_cautions(parameters) + _cautions(parameters, deviation)
    if parameters.mastitis.enabled and "mastitis" not in listed:
        notes += ("The list has no column 'mastitis': no cow is taken to have had it.",)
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
                shown,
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
        notes=notes,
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
        "do not breed this month": (values["action"] == "keep")
        & (values["insemination_value"] <= 0),
    }
    chosen = np.select([x.to_numpy() for x in remarks.values()], [1, 2, 3], 0)
    remark = np.array(["", *remarks], object)[chosen]
    return pd.Series(np.where(placed.reason == "", remark, placed.reason))


def _cautions(parameters: DairyParameters, deviation: pd.Series) -> tuple[str, ...]:
    level = deviation.mean()
    chance = 3 * _test_day_spread(parameters) / np.sqrt(max(len(deviation), 1))
    if not abs(level) > max(0.05, chance):
        return ()
    side, effect = ("below", "too much") if level < 0 else ("above", "too little")
    return (
        f"These cows yield {abs(level):.0%} {side} the lactation curves that their replacements "
        f"are expected to follow, which advises {effect} culling. Fit the curves to the farm's "
        f"test days, or set milk.level={parameters.milk.level * (1 + level):.2f}.",
    )
