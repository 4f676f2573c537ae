"""The best policy and its long-run results."""

import dataclasses
from typing import Any

import pandas as pd

import growinv as gi
from growinv.plugin import Floats, Report

from ._charts import describe
from ._economics import criterion, net_return, price_cautions, rewards, turnover_cautions
from ._parameters import DairyParameters
from ._process import build
from ._rules import calving_interval, compare, plain_rule, yearly

_TOLERANCE = 1e-6
_UNITS = {
    "net_return_per_cow_year": "$",
    "net_return_per_kg_milk": "$",
    "gain_over_simple_rule": "$/cow-year",
    "gain_over_plain_rule": "$/cow-year",
    "replacement_rate": "a year",
    "involuntary_rate": "a year",
    "milk_per_cow_year": "kg",
    "calving_interval": "days",
    "herd_life": "years",
    "cow_value": "$",
    "test_day_milk": "kg/day",
    "milk": "kg",
    "feed": "kg",
    "carcass": "kg",
}
_BRIEF = (
    *("net_return_per_cow_year", "replacement_rate", "involuntary_rate", "milk_per_cow_year"),
    *("calving_interval", "policy", "milk", "inseminations", "calvings", "replacements"),
)


def _best(
    mdp: gi.MDP, parameters: DairyParameters, start: gi.Solution | None = None
) -> gi.Solution:
    """Within `_TOLERANCE`, unless rounding forbids that, as it may in a currency of small units."""
    first = gi.solve(mdp, criterion(parameters), start=start)
    if first.error_bound <= _TOLERANCE or not first.converged:
        return first
    # A start is always evaluated and improved once, which so near the end leaves only rounding.
    last = gi.solve(mdp, criterion(parameters), start=first, tol=2 * first.error_bound)
    return dataclasses.replace(last, iterations=first.iterations + last.iterations)


def solve(parameters: DairyParameters) -> Report:
    """Build and solve the process, and describe the policy."""
    process = build(parameters)
    mdp = process.mdp
    solution = _best(mdp, parameters)
    shares = mdp.long_run(solution.policy).probabilities
    report = _report(parameters, mdp, solution, shares, yearly(mdp, plain_rule(parameters, mdp)))
    tables, charts = describe(process, solution, shares)
    return dataclasses.replace(report, tables={**report.tables, **tables}, charts=charts)


def reprice(parameters: DairyParameters, previous: Report) -> Report:
    """Solve for new prices from the last policy. The plain rule's quantities do not change."""
    mdp = previous.problem.with_rewards(rewards(parameters, previous.problem))
    solution = _best(mdp, parameters, previous.solution)
    plain = previous.tables["per_cow_year"].iloc[1].to_dict()
    shares = mdp.long_run(solution.policy).probabilities
    return _report(parameters, mdp, solution, shares, plain)


def _report(
    parameters: DairyParameters,
    mdp: gi.MDP,
    solution: gi.Solution,
    shares: Floats,
    plain: dict[Any, float],
) -> Report:
    best, gains = yearly(mdp, solution.policy, shares), compare(parameters)
    earned, rate = net_return(parameters, best, 12), best["replacements"]
    summary = {
        "net_return_per_cow_year": earned,
        "net_return_per_kg_milk": earned / best["milk"],
        "gain_over_simple_rule": gains.over_simple,
        "gain_over_plain_rule": gains.over_plain,
        "replacement_rate": rate,
        "involuntary_rate": best["involuntary_exits"],
        "milk_per_cow_year": best["milk"],
        "calving_interval": calving_interval(parameters, mdp, solution.policy, shares),
        "herd_life": float(shares @ (mdp.labels["lactation"] > 0)) / rate,
        "criterion": parameters.criterion,
        "states": mdp.n_states,
        "iterations": solution.iterations,
        "error_bound": float(solution.error_bound),
    }
    table = pd.DataFrame([best, plain], columns=list(mdp.quantities))
    table.insert(0, "policy", ["best", "plain rule"])
    notes = [*turnover_cautions(parameters, rate, best["involuntary_exits"])]
    notes += price_cautions(parameters)
    if earned < 0:
        notes.append("The herd loses money: check that the prices and body weight are this farm's.")
    return Report(
        headline=f"Replace {rate:.0%} of the herd a year, for a net return of ${earned:,.0f} per "
        f"cow-year. Going by test days, that gains ${gains.over_simple:,.0f} on the best simple "
        "rule.",
        summary=summary,
        tables={"per_cow_year": table},
        units=_UNITS,
        notes=(*notes, f"The best simple rule: {gains.rule}."),
        problem=mdp,
        solution=solution,
        brief=_BRIEF,
        display=dict.fromkeys(("replacement_rate", "involuntary_rate"), ("% a year", 100.0)),
    )
