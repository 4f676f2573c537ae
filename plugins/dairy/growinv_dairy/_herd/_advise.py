"""This month's decision for a herd list."""

import dataclasses

import numpy as np
import pandas as pd

from growinv.herd import Decision, Plan, State
from growinv.plugin import Chart, Records, Report
from growinv.plugin.herd import HerdModel

from .._advise import cautions
from .._listing import MILK_COLUMNS, counts, milk_display, ranked
from .._values import NOT_VALUED
from ._parameters import DairyHerdParameters
from ._problem import Farm, farm_of

_AFTERMATH = 48  # months beyond the quota year in which a choice still tells
_MONEY = ("cow_value", "heifer_value", "heifer_value_error", "error", "advantage", "low", "high")
_UNITS = dict.fromkeys(_MONEY, "$") | {
    **dict.fromkeys(MILK_COLUMNS, "kg/day"),
    "merit": "%",
    "merit_sd": "%",
    "chance_in_calf": "share",
    "quota_value": "$/kg",
    "long_run_quota_value": "$/kg",
    "year_milk": "kg",
    "output": "kg",
    "expected_levy": "$",
}
_BRIEF = (
    *("replace", "inseminate", "keep", "not_valued", "heifers_to_buy", "heifers_to_sell"),
    *("id", "name", "action", "cow_value", "lactation", "days_in_milk", "milk", "note"),
)


def advise(
    model: HerdModel[DairyHerdParameters], parameters: DairyHerdParameters, records: Records
) -> Report:
    farm = farm_of(parameters, records)
    plan = model.plan(parameters, farm.herd, farm.today)
    decision, cows = _decided(parameters, farm, plan)
    ahead = model.outlook(parameters, plan, farm.today, parameters.runs.fitting_seed)

    worth = plan.value_replacements(farm.today, seed=parameters.runs.fitting_seed)
    heifers = worth.reset_index().set_axis(["due_in_months", "heifer_value", "error"], axis=1)
    summary = {
        **counts(cows),
        "cows": len(decision.replace),
        "heifers_entering": decision.enter,
        "heifers_to_buy": decision.buy,
        "heifers_to_sell": decision.sell,
        "heifer_value": worth["value"][0],
        "heifer_value_error": worth["error"][0],
        "quota_value": None,
        "expected_levy": None,
    }
    headline = (
        "Cull {replace:,} of {cows:,} cows this month and bring in {heifers_entering:,} heifers. "
        "One more heifer now is worth ${heifer_value:,.0f}, give or take "
        "${heifer_value_error:,.0f}."
    ).format(**summary)
    tables = {"cows": cows, "heifers": heifers}
    if farm.herd.quota:
        tables["quota"] = options = _cull_or_pay(parameters, plan, farm.today)
        summary |= {"quota_value": decision.quota_value, "expected_levy": options["levy"][0]}
        headline += (
            f" Expect ${options['levy'][0]:,.0f} of levy this quota year, against "
            f"${options['levy'][1]:,.0f} if the quota is ignored."
        )
    chart = Chart(
        "The worth of one more heifer",
        heifers,
        x="due_in_months",
        y="heifer_value",
        x_label="Months until she calves",
        y_label="Worth at calving ($)",
    )
    return dataclasses.replace(
        ahead,
        headline=headline,
        summary=summary | dict(ahead.summary),
        tables=tables | dict(ahead.tables),
        charts={"heifers": chart, **ahead.charts},
        units={**ahead.units, **_UNITS},
        notes=(
            *farm.level.notes,
            *farm.listed.notes,
            *model.worth_notes(decision, worth),
            *_notes(parameters, decision),
            *cautions(parameters, records),
            *ahead.notes,
        ),
        parameters=farm.level.parameters,
        brief=_BRIEF,
        display=milk_display(records),
    )


def _decided(
    parameters: DairyHerdParameters, farm: Farm, plan: Plan
) -> tuple[Decision, pd.DataFrame]:
    """This month's decision, and the ranked list.

    The herd knows a cow by her nearest month. What her days, status and outlying yield add to that,
    at the plan's long-run prices, goes in as her bonus.
    """
    valuer, present = farm.valuer, farm.present
    margins = valuer.margins(parameters, plan.solution, plan.quota_price)
    alone, nearest = valuer.values(parameters, margins), farm.today.animals
    by_month = nearest @ margins.keep + np.maximum(nearest @ margins.gain, 0)
    bonus = np.nan_to_num(alone["cow_value"].to_numpy()[present] - by_month)
    decision = plan.decide(dataclasses.replace(farm.today, bonus=bonus))

    sold, margin = np.zeros(len(alone), bool), np.full(len(alone), np.nan)
    sold[present], margin[present] = decision.replace, decision.margins
    valued = valuer.placed.valued
    value = np.where(
        valuer.protected, alone["cow_value"], np.where(np.isinf(margin), np.nan, margin)
    )
    action = np.select(
        [~valued, sold, alone["insemination_value"] > 0],
        [NOT_VALUED, "replace", "inseminate"],
        "keep",
    )
    fresh = np.where(valued & np.isnan(value), "a heifer is judged from her second month", "")
    values = pd.DataFrame({"action": action.astype(object), "cow_value": value})
    table = ranked(valuer, farm.listed, values, fresh.astype(object))
    return decision, table


def _cull_or_pay(parameters: DairyHerdParameters, plan: Plan, today: State) -> pd.DataFrame:
    """The rest of the quota year under the plan, and if the quota is ignored until it ends."""
    from scipy.stats import sem, t

    left, runs = 12 - today.elapsed, parameters.runs
    planned, paying = (
        plan.simulate(
            left + _AFTERMATH,
            start=today,
            policy=policy,
            until=left,
            herds=runs.futures,
            seed=runs.fitting_seed,
        )
        for policy in ("fitted", "one-animal")
    )
    rows = []
    for option, futures in (("follow the plan", planned), ("keep the herd and pay", paying)):
        milk = today.used + futures.output[:, :left].sum(axis=1)
        advantage = (paying.loss - futures.loss).sum(axis=1)
        margin = t.ppf(0.975, runs.futures - 1) * sem(advantage)
        rows.append(
            {
                "option": option,
                "advantage": advantage.mean(),
                "low": advantage.mean() - margin,
                "high": advantage.mean() + margin,
                "year_milk": milk.mean(),
                "chance_over": (milk > parameters.quota.limit).mean(),
                "levy": futures.levy[:, left - 1].mean(),
                "culled": futures.culled[:, :left].sum(axis=1).mean(),
                "cows_at_year_end": futures.animals[:, left - 1].mean(),
            }
        )
    return pd.DataFrame(rows)


def _notes(parameters: DairyHerdParameters, decision: Decision) -> list[str]:
    notes = []
    if not parameters.heifers.due:
        notes.append("heifers.due is not set, so heifers are taken to calve at their usual rate.")
    if parameters.stalls is None:
        notes.append("stalls is not set, so the herd is taken to be full.")
    if decision.unfamiliar:
        notes.append(
            f"This herd lies outside those simulated, in {', '.join(decision.unfamiliar)}, so the "
            "advice is an extrapolation: check heifers.due and quota.used."
        )
    return notes
