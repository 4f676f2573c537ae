"""The best policy and its long-run results."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

import growinv as gi
from growinv.plugin import Floats, Report

from . import _biology as biology
from ._biology import MONTH, Integers
from ._charts import describe
from ._economics import criterion, net_return, price_cautions, rewards
from ._parameters import DairyParameters
from ._process import INSEMINATE, KEEP, REPLACE, build

_UNITS = {
    "net_return_per_cow_year": "$",
    "net_return_per_kg_milk": "$",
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


def solve(parameters: DairyParameters) -> Report:
    """Build and solve the process, and describe the policy."""
    process = build(parameters)
    mdp = process.mdp
    solution = gi.solve(mdp, criterion(parameters))
    plain = _plain_rule(parameters, mdp)
    shares = mdp.long_run(solution.policy).probabilities
    yearly = _yearly(mdp, plain, mdp.long_run(plain).probabilities)
    report = _report(parameters, mdp, solution, shares, yearly)
    tables, charts = describe(process, solution, shares)
    return dataclasses.replace(report, tables={**report.tables, **tables}, charts=charts)


def reprice(parameters: DairyParameters, previous: Report) -> Report:
    """Solve for new prices from the last policy. The plain rule's quantities do not change."""
    mdp = previous.problem.with_rewards(rewards(parameters, previous.problem))
    solution = gi.solve(mdp, criterion(parameters), start=previous.solution)
    plain = previous.tables["per_cow_year"].iloc[1].to_dict()
    shares = mdp.long_run(solution.policy).probabilities
    return _report(parameters, mdp, solution, shares, plain)


def _plain_rule(parameters: DairyParameters, mdp: gi.MDP) -> Integers:
    """Breed every open cow up to a set month, whatever her yield, and then sell her."""
    month, is_open = mdp.labels["month_in_milk"], mdp.labels["months_pregnant"] == 0
    last = biology.months(
        min(parameters.culling.plain_rule, parameters.reproduction.last_insemination)
    )
    policy = np.full(mdp.n_states, KEEP)
    policy[mdp.state[mdp.action == INSEMINATE]] = INSEMINATE
    policy[is_open & (month > last)] = REPLACE
    return policy


def _yearly(mdp: gi.MDP, policy: Any, shares: Floats) -> dict[str, float]:
    """Every quantity per cow-year. Every action lasts a month, so shares of states are of time."""
    states = np.flatnonzero(shares)
    pairs, weights = mdp.pair_index(states, policy[states]), 12 * shares[states]
    chosen = {name: values[pairs] for name, values in mdp.quantities.items()}
    recalvings = chosen["calvings"] - chosen["replacements"]
    chosen["days_between_calvings"] = recalvings * (mdp.labels["month_in_milk"][states] + 1) * MONTH
    return {name: float(weights @ values) for name, values in chosen.items()}


def _report(
    parameters: DairyParameters,
    mdp: gi.MDP,
    solution: gi.Solution,
    shares: Floats,
    plain: dict[Any, float],
) -> Report:
    best = _yearly(mdp, solution.policy, shares)
    earned = net_return(parameters, best, 12)
    # Under a quota, the two policies are compared on the same amount of milk.
    herd = plain["milk"] / best["milk"] if parameters.criterion == "per-milk" else 1.0
    gain = herd * earned - net_return(parameters, plain, 12)
    rate = best["replacements"]
    recalvings = best["calvings"] - rate
    summary = {
        "net_return_per_cow_year": earned,
        "net_return_per_kg_milk": earned / best["milk"],
        "gain_over_plain_rule": gain,
        "replacement_rate": rate,
        "involuntary_rate": best["involuntary_exits"],
        "milk_per_cow_year": best["milk"],
        "calving_interval": best["days_between_calvings"] / recalvings
        if recalvings > 1e-9
        else None,
        "herd_life": 1 / rate,
        "criterion": parameters.criterion,
        "states": mdp.n_states,
        "iterations": solution.iterations,
        "error_bound": float(solution.error_bound),
    }
    yearly = pd.DataFrame([best, plain], columns=list(mdp.quantities))
    yearly.insert(0, "policy", ["best", "plain rule"])
    return Report(
        headline=f"Replace {rate:.0%} of the herd a year, for a net return of ${earned:,.0f} per "
        f"cow-year: ${gain:,.0f} more than by a plain culling rule.",
        summary=summary,
        tables={"per_cow_year": yearly},
        units=_UNITS,
        notes=_cautions(parameters, rate, earned),
        problem=mdp,
        solution=solution,
        brief=_BRIEF,
        display=dict.fromkeys(("replacement_rate", "involuntary_rate"), ("% a year", 100.0)),
    )


def _cautions(parameters: DairyParameters, rate: float, earned: float) -> tuple[str, ...]:
    notes = list(price_cautions(parameters))
    if earned < 0:
        notes.append("The herd loses money: check that the prices and body weight are this farm's.")
    if rate > 1:
        notes.append("Cows stay for less than a year: check heifer_price against cull_price.")
    return tuple(notes)
