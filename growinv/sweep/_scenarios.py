"""Grids and tables of scenarios as lists of parameter changes."""

import itertools
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import io
from .._core.errors import ModelError
from ..parameters import Layers, leaves, plain

MAX_SCENARIOS = 100_000
LABEL = "scenario"
_QUOTED_RANGE = re.compile(r"([$€£]?)([\d.]+)([^\d.:,][^:,]*|):\1([\d.]+)\3:(\d+)")


@dataclass(frozen=True)
class Scenarios:
    """The parameters that vary, and each scenario's label and changes."""

    names: list[str]
    labels: list[int | str]
    changes: list[dict[str, Any]]
    is_grid: bool
    notes: tuple[str, ...]


def _check_count(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise ModelError(f"{count:,} scenarios are more than the limit of {MAX_SCENARIOS:,}")


def _evenly(name: str, text: str) -> list[Any]:
    try:
        first, last, number = text.split(":")
        low, high, count = float(first), float(last), int(number)
    except ValueError:
        hint = "COUNT is the number of values, not a step, and decimals take a point"
        raise ModelError(f"{name}={text} is neither LOW:HIGH:COUNT nor A,B,C; {hint}") from None
    if not math.isfinite(high - low) or count < (1 if low == high else 2):
        raise ModelError(f"{name}={text} needs finite ends and a COUNT of at least 2")
    _check_count(count)
    # Rounded so that 0.3:0.5:3 holds the 0.4 that a user would type.
    digits = 13 - math.floor(math.log10(max(abs(low), abs(high)) or 1))
    values = [round(value, digits) for value in np.linspace(low, high, count).tolist()]
    return [int(value) if value.is_integer() else value for value in values]


def _values(name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        if re.match(r"[-+\d.,eE\s]*:", given):
            return _evenly(name, given)
        if quoted := _QUOTED_RANGE.fullmatch(given):
            sign, low, unit, high, count = quoted.groups()
            return [f"{sign}{value}{unit}" for value in _evenly(name, f"{low}:{high}:{count}")]
        if re.search(r"[$€£]\d{1,3},\d{3}(?!\d)", given):
            raise ModelError(
                f"{name}={given}: a comma separates values, so write thousands without one"
            )
        # Commas within brackets belong to a list that is one value.
        values, depth = [""], 0
        for letter in given:
            depth += (letter in "[{") - (letter in "]}")
            if letter == "," and depth == 0:
                values.append("")
            else:
                values[-1] += letter
        given = [value.strip() for value in values if value.strip()]
        if again := [value for value, count in Counter(given).items() if count > 1]:
            message = f"{name} takes {again[0]} more than once; a comma separates values, and"
            warnings.warn(f"{message} decimals take a point", stacklevel=2)
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise ModelError(f"the values of {name} must be a list, not {given!r}")
    if not (found := plain(list(itertools.islice(given, MAX_SCENARIOS + 1)))):
        raise ModelError(f"{name} has no values to take")
    return list(found)


def _without_blanks(frame: Any) -> list[dict[str, Any]]:
    filled = (frame.notna() & (frame.astype(object) != "")).to_numpy()
    return [
        {str(name): value for (name, value), kept in zip(row.items(), keep, strict=True) if kept}
        for row, keep in zip(frame.to_dict("records"), filled, strict=True)
    ]


def _read(path: Any, layers: Layers) -> io.Records:
    """Read as text, then again with the columns that hold numbers declared so."""
    slots = {name: slot for name, slot, _ in leaves(layers.root, layers.values)}
    columns = [
        io.Column(name, kind="text", required=False, blanks=True) for name in [LABEL, *slots]
    ]
    frame = io.read_table(path, io.Layout("scenarios", tuple(columns), others="text")).frame
    for position, (name, slot) in enumerate(slots.items(), 1):
        numeric = name in frame and slot.allows((int, float)) and not slot.allows(bool)
        if numeric and frame[name].str.fullmatch(r"[-+\d.,' eE]*").all():
            columns[position] = replace(columns[position], kind="number", unit=slot.mark("unit"))
    return io.read_table(path, io.Layout("scenarios", tuple(columns), others="text"))


def _rows(table: Any, layers: Layers) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
    if isinstance(table, str | os.PathLike):
        records = _read(table, layers)
        return _without_blanks(records.frame), records.notes
    if hasattr(table, "columns"):
        return _without_blanks(table.reset_index() if table.index.name == LABEL else table), ()
    rows = list(table) if isinstance(table, Iterable) else [table]
    if not all(isinstance(row, Mapping) for row in rows):
        raise ModelError("scenarios must be a path, a DataFrame or a list of mappings")
    return [dict(row) for row in rows], ()


def expand(vary: Mapping[str, Any] | None, table: Any, layers: Layers) -> Scenarios:
    """Each row of `table` with each combination in `vary`, whose last name changes fastest."""
    if not isinstance(vary, Mapping | None):
        raise ModelError("vary must map each parameter's name to its values")
    axes = {name: _values(name, given) for name, given in (vary or {}).items()}
    rows, notes = ([{}], ()) if table is None else _rows(table, layers)
    _check_count(len(rows) * math.prod(map(len, axes.values())))
    names = [name for name in dict.fromkeys(itertools.chain(*rows)) if name != LABEL]
    if twice := [name for name in names if name in axes]:
        raise ModelError(f"{twice[0]} is both varied and a column of the scenarios")
    if not rows or not (names or axes):
        raise ModelError("nothing varies: give --vary NAME=LOW:HIGH:COUNT or --scenarios FILE")
    changes = [
        {**row, **dict(zip(axes, values, strict=True))}
        for row in rows
        for values in itertools.product(*axes.values())
    ]
    named = any(LABEL in row for row in rows)
    labels: list[int | str] = [
        str(change.pop(LABEL, number)) if named else number
        for number, change in enumerate(changes, 1)
    ]
    return Scenarios([*names, *axes], labels, changes, table is None, notes)
