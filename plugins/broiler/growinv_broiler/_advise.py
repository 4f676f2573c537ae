"""Sell or keep, for each flock at its age and today's price."""

from typing import Any

import numpy as np

from growinv import ModelError
from growinv.plugin import Records, Report

from ._curves import Flock
from ._parameters import BroilerParameters
from ._problem import YEAR, best_policy, cautions, price_moments, sale_ages

_LEGEND = (
    "advantage is what selling now earns over keeping, per bird placed. A close call would turn "
    "with a 10% change in today's price."
)


def _periods(p: BroilerParameters, records: Records) -> Any:
    """Each row's period of the year. The days after the 364th belong to the last."""
    frame = records.frame
    if "date" in frame:
        day = frame["date"].dt.day_of_year.to_numpy() - 1
    elif "week" in frame:
        day = 7 * frame["week"].to_numpy() - 4
    else:
        raise ModelError(
            f"{records.source} needs a week or a date column, as prices or costs are seasonal"
        )
    return np.minimum(day, YEAR - 1) // p.step


def advise(p: BroilerParameters, records: Records) -> Report:
    solution, table = best_policy(p, Flock(p)), records.frame.reset_index(drop=True)
    age, price = table["age"].to_numpy(), table["price"].to_numpy()
    period = _periods(p, records) if solution.cutoff_price.ndim == 2 else np.zeros(len(age), int)
    mean, sd = (moment[period % len(moment)] for moment in price_moments(p))
    if (unlikely := np.abs(price - mean) > np.maximum(5 * sd, 0.5 * mean)).any():
        row = int(unlikely.argmax())
        raise ModelError(
            f"{records.where(records.frame.index[row], 'price')}: {price[row]:g} a kg is out of "
            f"reach of the model's prices (mean {mean[row]:.4g}, sd {sd[row]:.4g}); check its "
            "unit, price.mean and price.sd"
        )

    young, old = age < p.first_age, age >= p.last_age
    choosing, choices = ~young & ~old, len(sale_ages(p)) - 1
    position = ((age[choosing] - p.first_age) / p.step).clip(max=choices - 1)
    share, today = position % 1, period[choosing]
    ends = np.array([np.floor(position), np.ceil(position)], int)

    def at_age(values: Any) -> Any:
        """Between the decision ages on either side; blank unless both have a value."""
        low, high = np.where(np.isfinite(values), values, np.nan)
        column = np.full(len(age), np.nan)
        column[choosing] = low + share * (high - low)
        return column

    # Per kg, so that the decision changes just at the interpolated cutoff.
    weight = np.asarray(solution.stock.weight)[ends]

    def advantage_at(prices: Any) -> Any:
        per_kg = solution.advantage(ends, prices[choosing], season=today) / weight
        return at_age(per_kg) * at_age(weight)

    def sells_at(prices: Any) -> Any:
        return old | (advantage_at(prices) >= 0)

    advantage, sell = advantage_at(price), sells_at(price)
    table["decision"] = np.where(sell, "sell", "keep")
    table["cutoff_price"] = at_age(np.atleast_2d(solution.cutoff_price.clip(0))[today, ends])
    if solution.sells is not None:
        table["ceiling_price"] = at_age(np.atleast_2d(solution.ceiling_price)[today, ends])
        # Under persistent prices, the edges of the rule do not interpolate as its worth does.
        table.loc[at_age(ends) % 1 > 0, ["cutoff_price", "ceiling_price"]] = np.nan
    table["advantage"] = advantage
    if "birds" in table:
        table["flock_advantage"] = advantage * table["birds"]
    table["reason"] = np.select([young, old], ["below first_age", "at last_age or over"], "price")
    table["close_call"] = (sells_at(0.9 * price) != sell) | (sells_at(1.1 * price) != sell)

    notes = cautions(p, solution)
    if between := int(((age[choosing] - p.first_age) % p.step > 0).sum()):
        notes.append(
            f"{between:,} of the flocks are between decision ages, and their figures are "
            "interpolated." + (" Daily decisions cover every age." if p.step == 7 else "")
        )
    selling = int(sell.sum())
    return Report(
        headline=f"Sell {selling:,} of {len(table):,} flocks, and keep the rest.",
        summary={"sell": selling, "keep": len(table) - selling},
        tables={"flocks": table},
        units={
            **dict.fromkeys(("price", "cutoff_price", "ceiling_price"), "money/kg"),
            "age": "days",
            "advantage": "money/bird",
            "flock_advantage": "money",
        },
        notes=(_LEGEND, *notes),
        display=dict.fromkeys(
            ("cutoff_price", "ceiling_price"), records.shown("price", "money/kg")
        ),
        problem=solution.stock,
        solution=solution,
    )
