"""Tables and values as every format shows them."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from ..plugin import Report

Value = str | int | float | bool | None


def scalar(value: Any) -> Value:
    """A cell as a plain Python value; a missing one is None."""
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if getattr(value, "ndim", None) == 0:
        return scalar(value.item())
    return str(value)


def columns(table: pd.DataFrame) -> dict[str, list[Value]]:
    """A table's columns, after its index where that is named or holds labels."""
    if table.index.dtype.kind not in "iu" or table.index.name is not None:
        levels = [i for i, name in enumerate(table.index.names) if name not in table.columns]
        table = table.reset_index(levels, allow_duplicates=True)
    found: dict[str, list[Value]] = {}
    for title, column in table.items():
        name = str(title)
        while name in found:
            name += "_"
        cells = column.astype(object).where(column.notna(), None).tolist()
        found[name] = cells if column.dtype.kind in "biuf" else list(map(scalar, cells))
    return found


def is_number(value: Value) -> bool:
    """Whether a value is a number and not a boolean."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def decimals(values: list[Value]) -> int | None:
    """The decimals that show four digits of a column's larger numbers; None if they are tiny."""
    floats = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v) and v]
    if all(value.is_integer() for value in floats):
        return 0 if max(floats, default=0) < 1e15 else None
    size = sorted(floats)[len(floats) * 3 // 4]
    if max(floats) < 1e-4:
        return None
    places = min(max(3 - math.floor(math.log10(size)), 0), 6)
    while places > 1 and all(abs(round(v, places - 1) - v) < 1e-9 * v for v in floats):
        places -= 1
    return places


def shown(values: list[Value]) -> list[str]:
    """A column for reading: rounded alike, with blanks for what is missing."""
    places = decimals(values)
    # Four-digit numbers are often years, which take no separator.
    comma = "," * any(isinstance(v, int | float) and abs(v) >= 1e4 for v in values)

    def text(value: Value) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.3g}" if places is None else f"{value:z{comma}.{places}f}"
        return f"{value:{comma}}" if isinstance(value, int) else value or ""

    return [text(value) for value in values]


def summary_rows(report: Report) -> list[tuple[str, str, str]]:
    """Each entry of the summary for reading: its name, figure and unit."""
    return [
        (label(name), "-" if v is None else shown([scalar(v)])[0], report.units.get(name, ""))
        for name, v in report.summary.items()
    ]


def label(name: str, units: Mapping[str, str] | None = None) -> str:
    """A name as words, with its unit if `units` has one."""
    words = name.replace("_", " ")
    return f"{words} ({units[name]})" if units and units.get(name) else words
