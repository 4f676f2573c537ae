"""Prices and criteria. A reward is the sum of quantity x price, so a new price needs no rebuild."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import growinv as gi
from growinv.plugin import Floats

from ._parameters import DairyParameters

_MOST_MILK_TO_FEED = 10  # the default prices have 1.6
_MONEY = (
    *("milk_price", "heifer_price", "cull_price", "feed_price", "heifer_calf_price"),
    *("bull_calf_price", "insemination_cost", "other_costs"),
)


def _prices(parameters: DairyParameters) -> dict[str, float]:
    """What a unit of each quantity brings in."""
    reproduction = parameters.reproduction
    bull_calves = (1 - reproduction.stillbirth) * reproduction.bull_calves
    return {
        "milk": parameters.milk_price,
        "milk_premium": parameters.milk_price,
        "feed": -parameters.feed_price,
        "carcass": parameters.cull_price,
        "inseminations": -parameters.insemination_cost,
        "calvings": bull_calves * parameters.bull_calf_price,
        "heifer_calves": parameters.heifer_calf_price,
        "mastitis_cases": -parameters.mastitis.case_cost,
        "replacements": -parameters.heifer_price,
    }


def net_return(parameters: DairyParameters, quantities: Mapping[str, Any], months: float) -> Any:
    """The money that `quantities` bring in, less the other costs of so many months."""
    total = -parameters.other_costs * months / 12
    for name, price in _prices(parameters).items():
        if name in quantities:
            total += price * quantities[name]
    return total


def rewards(parameters: DairyParameters, mdp: gi.MDP) -> Floats:
    """The reward of each pair."""
    return net_return(parameters, mdp.quantities, 1)


def repriced(mdp: gi.MDP, before: DairyParameters, after: DairyParameters) -> gi.MDP:
    """The process after a change in the price of a few quantities, without summing them all."""
    reward, quantities, old = mdp.reward, mdp.quantities, _prices(before)
    for name, price in _prices(after).items():
        if name in quantities and price != old[name]:
            reward = reward + (price - old[name]) * quantities[name]
    return mdp.with_rewards(reward)


def milk_margin(parameters: DairyParameters) -> float:
    """What one more kg of milk earns after its feed."""
    return parameters.milk_price - parameters.feed_price * parameters.body.feed_per_milk


def price_cautions(parameters: DairyParameters) -> tuple[str, ...]:
    """Notes on prices that turn the usual advice upside down, as a wrong unit would."""
    milk, feed, body = parameters.milk_price, parameters.feed_price, parameters.body
    weight = body.first_calving_weight * body.mature_weight
    fetches = parameters.cull_price * parameters.culling.sale_value * weight
    notes = {
        "A kg of milk does not pay for its feed, so low yields are preferred.": (
            milk_margin(parameters) <= 0
        ),
        f"milk_price ({milk:g}) is over {_MOST_MILK_TO_FEED} times feed_price ({feed:g}): check "
        "that both are for one kg, in one currency.": milk > _MOST_MILK_TO_FEED * feed,
        f"A heifer costs {parameters.heifer_price:,g} and fetches {fetches:,.0f} as a cull: check "
        "heifer_price, and that cull_price is for one kg.": parameters.heifer_price < fetches,
    }
    money = [
        name for name in _MONEY if getattr(parameters, name) == getattr(DairyParameters(), name)
    ]
    notes[
        f"Prices that are still the US defaults are taken as {parameters.currency}, not exchanged: "
        f"{', '.join(money)}."
    ] = bool(money) and parameters.currency not in ("$", "USD", "")
    return tuple(note for note, applies in notes.items() if applies)


def criterion(parameters: DairyParameters) -> gi.Discounted | gi.Average:
    """The criterion, with the month as the unit of time."""
    if parameters.criterion == "discounted":
        return gi.Discounted(rate=float(np.log1p(parameters.interest_rate)) / 12)
    return gi.Average(per="milk") if parameters.criterion == "per-milk" else gi.Average()
