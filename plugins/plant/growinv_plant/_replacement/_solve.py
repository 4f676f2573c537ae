"""The report of a replacement plan for a table of units (Trippi 1972, chapter IV)."""

import numpy as np
import pandas as pd

from growinv import ModelError, capacity
from growinv.plugin import Chart, Floats, Records, Report, read_table, require_memory

from .._schedule import amount, listed
from ._layouts import UNITS
from ._parameters import ReplacementParameters

_SYNTHETIC = {
    "unit": ["A", "B", "C", "D", "E", "F"],
    "size": [8, 5, 3, 10, 2, 6],
    "age": [11, 7, 9, 2, 4, 0],
    "ageing": [1.08, 1.12, 1.05, 1.10, 1.15, 1.06],
}


def solve(p: ReplacementParameters) -> Report:
    return advise(p, _read_units(p))


def _read_units(p: ReplacementParameters) -> Records:
    if p.table is not None:
        return read_table(p.table, UNITS)
    note = "The units are a synthetic example. Give your own with `table`, or with `advise`."
    return Records(pd.DataFrame(_SYNTHETIC), UNITS.name, "the example", notes=(note,))


def _costs(p: ReplacementParameters, units: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The arrays of `solve_replacement`, with an axis of segments."""

    def column(name: str) -> Floats:
        default = getattr(p, name, np.nan)
        values = units[name].fillna(default) if name in units else np.full(len(units), default)
        return np.asarray(values, float)[:, None, None]

    times = p.horizon + 1
    require_memory(32 * len(units) * times**2, f"{len(units)} units over {p.horizon} periods")
    vintage, period = np.ogrid[:times, :times]
    age = np.where(vintage == 0, period + column("age"), np.maximum(period - vintage, 0))
    with np.errstate(over="ignore", invalid="ignore"):
        when_new = column("size") * column("running_cost") * (1 - p.progress) ** vintage
        operating = when_new * column("ageing") ** age
    charges, multiples = np.transpose([(p.fixed_charge, 1), *p.segments])
    price = column("size") * (column("unit_cost") * multiples - p.salvage)
    charge = np.tile(charges, (times, 1))
    for forbidden in p.forbid:
        if not 1 <= forbidden <= p.horizon:
            raise ModelError(f"forbid: period {forbidden} is not within 1 to {p.horizon}")
        charge[forbidden] = np.inf
    return operating, price.repeat(times, axis=1), charge


def advise(p: ReplacementParameters, records: Records) -> Report:
    units = records.frame
    operating, price, charge = problem = _costs(p, units)
    options = p.model_dump(include={"merge_units", "bound", "gap", "time_limit", "node_limit"})
    found = capacity.solve_replacement(*problem, p.discount_factor, **options)

    periods, rows = np.arange(1, p.horizon + 1), np.arange(len(units))[:, None]
    discount = p.discount_factor**periods
    replace, segment, vintage = found.replace[:, 1:], found.segment[1:], found.vintage[:, 1:]
    running = operating[rows, vintage, periods]
    bought = price[rows, periods, segment] * replace
    kept = operating[:, 0, 1:] @ discount
    names, size = units["unit"].to_numpy(), units["size"].to_numpy(float)
    age = np.where(vintage == 0, units["age"].to_numpy()[:, None], -vintage) + periods
    by_unit = pd.DataFrame(
        {
            "unit": names,
            "size": size,
            "age": units["age"].to_numpy(),
            "decision": np.where(replace[:, 0], "replace", "keep"),
            "first_replacement": pd.Series(replace.argmax(axis=1) + 1, dtype="Int64").where(
                pd.Series(replace.any(axis=1))
            ),
            "periods": [", ".join(map(str, periods[row])) for row in replace],
            "cost": (running + bought) @ discount,
            "saving": kept - (running + bought) @ discount,
        }
    ).sort_values("first_replacement", kind="stable", ignore_index=True)
    plan = pd.DataFrame(
        {
            "period": periods,
            "replaced": [", ".join(names[column]) for column in replace.T],
            "size_replaced": size @ replace,
            "investment": bought.sum(axis=0) + np.where(segment >= 0, charge[periods, segment], 0),
            "operating_cost": running.sum(axis=0),
            "mean_age": size @ age / (size.sum() or 1),
        }
    )
    active = periods[replace.any(axis=0)]
    action = "Replace nothing"
    if len(active):
        first = list(names[replace[:, active[0] - 1]])
        action = f"Replace {listed(first)} in period {active[0]}"
        if len(active) > 1:
            action += f", with further rounds in {listed([str(n) for n in active[1:]])}"
    notes = [
        f"{name} has no effect, as the table gives it for every unit."
        for name in ("running_cost", "ageing", "unit_cost")
        if name in units
        and units[name].notna().all()
        and getattr(p, name) != type(p).model_fields[name].default
    ]
    if (price < 0).any():
        notes.append("salvage is above the price of a replacement, so replacing earns money.")
    notes += records.notes
    if not found.converged:
        notes.append(f"The search reached its {found.status}, within {found.gap:.3%} of the best.")
    marked = plan.assign(event=[f"{n} replaced" if n else "" for n in replace.sum(axis=0)])
    return Report(
        headline=f"{action}, for a present cost of {amount(found.cost)}.",
        summary={
            "cost": found.cost,
            "bound": found.bound,
            "gap": found.gap,
            "status": found.status,
            "nodes": found.nodes,
            "saving": kept.sum() - found.cost,
            "replacements": int(replace.sum()),
            "first_period": int(active[0]) if len(active) else None,
        },
        tables={"units": by_unit, "plan": plan},
        charts={
            "operating_cost": Chart(
                "Operating cost, with replacements",
                marked,
                x="period",
                y="operating_cost",
                marks="event",
            )
        },
        units=dict.fromkeys(("cost", "bound", "saving", "investment", "operating_cost"), "money"),
        notes=tuple(notes),
        problem=(*problem, p.discount_factor),
        solution=found,
    )
