"""A sweep's outcomes as a table and sensitivity charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core.errors import ModelError
from .._core.wording import suggestion
from ..parameters import toml_value
from ..plugin import Chart, Report
from ..report import decimals, is_number, label, shown
from ._scenarios import LABEL, Scenarios
from ._task import Outcome


def _column(values: list[Any]) -> Any:
    values = [toml_value(v) if isinstance(v, list | dict) else v for v in values]
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pd.array(values, "Int64") if None in values else np.array(values)
    if kinds and kinds <= {int, float}:
        return np.array(values, float)
    return pd.Series(values, dtype=None if len(kinds) == 1 and kinds != {str} else object)


def _measure(results: Mapping[str, list[Any]], wanted: str | None) -> str | None:
    """The result to chart: by default the first real number that differs between scenarios."""
    numeric = {
        name: [value for value in values if value is not None]
        for name, values in results.items()
        if any(map(is_number, values)) and not any(isinstance(value, str) for value in values)
    }
    if wanted is not None and wanted not in numeric:
        raise ModelError(f"no result {wanted!r} to chart; {suggestion(wanted, numeric, 'results')}")

    def rank(name: str) -> tuple[bool, bool]:
        return len(set(numeric[name])) == 1, not any(isinstance(v, float) for v in numeric[name])

    return wanted or min(numeric, key=rank, default=None)


def _effect(table: pd.DataFrame, name: str, measure: str, others: bool) -> Chart:
    """The measure against one parameter of a grid, averaged over the others."""
    numeric = table[name].dtype.kind in "iuf"
    data = table.groupby(name, sort=numeric)[measure].agg(["mean", "min", "max"])
    data.columns = pd.Index([measure, f"{measure} low", f"{measure} high"])
    return Chart(
        f"{label(measure).capitalize()} by {label(name)}" + (": mean and range" if others else ""),
        data.reset_index(),
        x=name,
        y=measure,
        kind="line" if numeric else "bar",
        band=(f"{measure} low", f"{measure} high") if others else None,
    )


def _charts(
    table: pd.DataFrame, scenarios: Scenarios, measure: str, units: Mapping[str, str]
) -> dict[str, Chart]:
    for name in scenarios.names:
        if table[name].isna().any() or table[name].dtype.kind not in "iuf":
            table[name] = table[name].map(lambda value: "none" if pd.isna(value) else str(value))
    names = [name for name in scenarios.names if table[name].nunique() > 1] or scenarios.names[:1]
    title = label(measure).capitalize()
    if not scenarios.is_grid:
        kind: Any = "bar" if len(table) <= 40 and table[LABEL].is_unique else "scatter"
        charts = {
            "sensitivity": Chart(f"{title} by scenario", table, x=LABEL, y=measure, kind=kind)
        }
        for name in names:
            heading = f"{title} by {label(name)}"
            charts[f"by_{name}"] = Chart(heading, table, x=name, y=measure, kind="scatter")
        return charts
    effects = {name: _effect(table, name, measure, len(names) > 1) for name in names}
    if len(names) == 1:
        return {"sensitivity": effects[names[0]]}
    swings = pd.Series(
        {label(n): np.ptp(chart.data[measure].to_numpy()) for n, chart in effects.items()}
    )
    data = swings.sort_values(ascending=False).rename_axis("parameter").reset_index(name="swing")
    charts = {
        "sensitivity": Chart(
            f"How far each parameter moves {label(measure)}",
            data,
            x="parameter",
            y="swing",
            kind="bar",
            y_label=label("swing", {"swing": units.get(measure, "")}),
        ),
        **{f"by_{name}": chart for name, chart in effects.items()},
    }
    if len(names) == 2:
        charts["grid"] = Chart(title, table, x=names[0], y=names[1], kind="heatmap", value=measure)
    return charts


def _where(row: Mapping[Any, Any], names: Sequence[str]) -> str:
    if isinstance(row[LABEL], str) or len(names) > 3:
        return f"scenario {row[LABEL]}"
    return ", ".join(
        f"{n} = {row[n]:.6g}" if is_number(row[n]) else f"{n} = {row[n]}" for n in names
    )


def tabulate(
    scenarios: Scenarios,
    inputs: Sequence[Mapping[str, Any]],
    input_units: Mapping[str, str],
    outcomes: Sequence[Outcome],
    wanted: str | None,
) -> Report:
    """One row a scenario: its label, the parameters that vary, its summary, warning and error."""
    failed = [number for number, outcome in enumerate(outcomes) if outcome.error]
    if len(failed) == len(outcomes):
        raise ModelError(f"every scenario failed; the first: {outcomes[0].error}")
    columns: dict[str, list[Any]] = {LABEL: list(scenarios.labels)}
    columns |= {name: [row[name] for row in inputs] for name in scenarios.names}
    stated = {name: unit for outcome in outcomes for name, unit in outcome.units.items()}
    results, units = {}, dict(input_units)
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome.summary):
        own = f"{name}_result" if name in (*columns, "warning", "error") else name
        results[own] = [outcome.summary.get(name) for outcome in outcomes]
        units[own] = stated.get(name, "")
    columns |= results
    columns["warning"] = [outcome.warning for outcome in outcomes]
    columns["error"] = [outcome.error for outcome in outcomes]
    table = pd.DataFrame({name: _column(values) for name, values in columns.items()})

    notes = list(scenarios.notes)
    warned = [number for number, outcome in enumerate(outcomes) if outcome.warning]
    for rows, what, column in ((failed, "failed", "error"), (warned, "gave a warning", "warning")):
        if rows:
            notes.append(
                f"{len(rows):,} of {len(outcomes):,} scenarios {what}; the first is scenario "
                f"{scenarios.labels[rows[0]]}: {columns[column][rows[0]]}"
            )
    measure = _measure(results, wanted)
    summary: dict[str, Any] = {
        "scenarios": len(outcomes),
        "failed": len(failed),
        "measure": measure,
    }
    summary |= {"lowest": None, "highest": None}
    headline, charts = f"Solved {len(outcomes) - len(failed):,} of {len(outcomes):,} scenarios.", {}
    if measure is not None:
        values = np.array(results[measure], float)
        ends = [int(np.nanargmin(values)), int(np.nanargmax(values))]
        summary["lowest"], summary["highest"] = (results[measure][row] for row in ends)
        units["lowest"] = units["highest"] = units[measure]
        extremes = [summary["lowest"], summary["highest"]]
        low, high = shown(extremes, decimals(extremes))
        first, last = (
            _where({n: c[row] for n, c in columns.items()}, scenarios.names) for row in ends
        )
        span = (
            f"is {low} in all" if low == high else f"runs from {low} ({first}) to {high} ({last})"
        )
        headline += f" {label(measure, units)[0].upper()}{label(measure, units)[1:]} {span}."
        if (finite := np.isfinite(values)).any():
            good = {
                name: [v for v, ok in zip(c, finite, strict=True) if ok]
                for name, c in columns.items()
            }
            data = pd.DataFrame({n: _column(good[n]) for n in (LABEL, *scenarios.names, measure)})
            charts = _charts(data, scenarios, measure, units)
    return Report(
        headline=headline,
        summary=summary,
        tables={"scenarios": table},
        charts=charts,
        units=units,
        notes=tuple(notes),
    )
