"""Numbers with either decimal mark, in any known unit."""

import decimal
import math
import numbers
import re
from functools import partial
from typing import Any

import numpy as np

from ..._core import units
from ..._core.errors import ModelError
from ..._core.wording import quoted
from ._cells import Cells, is_missing
from ._layout import Column, factor
from ._marks import Percent
from ._sources import cell_text

_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_PLAIN |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_COUNTED = re.compile(r"^(day|week|wk) ?(\d+)$", re.IGNORECASE)
_WITH_UNIT = re.compile(r"([$€£]?) ?([-+]?[\d.,][\d.,' ]*?) ?([^\d\s.,'][^\d]*)?")


def _readings(cell: Any, cells: Cells) -> tuple[float, float, float]:
    """The value under a decimal point and under a decimal comma, and the cell's own unit factor.

    NaN stands for a blank or for no unit, and infinity for no such reading.
    """
    if isinstance(cell, Percent) and (own := factor("%", cells.column)):
        return 100 * cell, 100 * cell, own
    if isinstance(cell, numbers.Real | decimal.Decimal) and not isinstance(cell, bool):
        return float(cell), float(cell), math.nan
    text = cell_text(cell).translate(_PLAIN).removeprefix("'")
    if is_missing(text):
        return math.nan, math.nan, math.nan
    own, text = None, _COUNTED.sub(r"\2 \1", text)
    if len(text) < 60 and (parts := _WITH_UNIT.fullmatch(text)) and (parts[1] or parts[3]):
        own = factor(parts[3] or parts[1], cells.column)
        text = text if own is None else parts[2]
    point, comma = (
        float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        if form.fullmatch(text)
        else math.inf
        for mark, form in _FORMS.items()
    )
    return point, comma, math.nan if own is None else own


def unit_factor(unit: str, column: Column, place: str) -> float:
    """What converts the column from `unit`, which is refused if nothing does."""
    found = factor(unit, column) if unit else 1.0
    if found is None:
        reason = units.doubt(unit) or "state the unit"
        raise ModelError(
            f"{place}: cannot convert {unit!r} to {column.unit or 'a plain number'}; {reason}, "
            f"with --unit {column.name}=UNIT"
        )
    return found


def range_faults(
    values: np.ndarray, column: Column, *, whole: bool = True
) -> dict[str, np.ndarray]:
    """Where each thing is wrong with `values`. `whole` is off for converted counts."""
    faults, unit = {}, f" {column.unit}".rstrip()
    if column.minimum is not None:
        faults[f"is below the least possible, {column.minimum:g}{unit}"] = values < column.minimum
    if column.maximum is not None:
        faults[f"is above the most possible, {column.maximum:g}{unit}"] = values > column.maximum
    if column.kind == "integer":
        faults["is too large"] = abs(values) > 2.0**53
        if whole:
            faults["is not a whole number"] = abs(values - np.rint(values)) > 1e-9
    return faults


def check_mean(values: np.ndarray, column: Column, place: str, stated: bool) -> str:
    """Refuse a mean that is unusual for the unit; if the unit was `stated`, return a doubt."""
    # A wrong unit explains values out of range, unless it is only a few wild ones.
    wild = np.any([np.zeros(len(values), bool), *range_faults(values, column).values()], axis=0)
    positive = values[(values > 0) & (~wild | (wild.mean() > 0.5))]
    if column.usual_mean is None or not positive.size:
        return ""
    (low, high), mean = column.usual_mean, float(positive.mean())
    if low <= mean <= high:
        return ""
    unusual = f"the mean is {mean:.4g}, and {low:g} to {high:g} {column.unit} is usual"
    if stated:
        return unusual
    guess = ""
    for unit in ("lb", "kg", "g", "%", "fraction", "cents", "days", "weeks", "months"):
        if not guess and (ratio := factor(unit, column)) and low <= mean * ratio <= high:
            guess = f"If it is in {unit}, give --unit {column.name}={unit}. "
    raise ModelError(
        f"{place}: {unusual}. {guess}If the figures are right as they are, give "
        f"--unit {column.name}={column.unit.replace(' per ', '/')}"
    )


class Numbers:
    """A numeric column under both decimal marks, until the whole file shows which it uses."""

    def __init__(self, cells: Cells, unit: str) -> None:
        self.cells, self.column, self.unit = cells, cells.column, unit
        self.factor = unit_factor(unit, self.column, f"{cells.source}, column {cells.header!r}")
        point, comma, own = np.array([_readings(cell, cells) for cell in cells.distinct]).T
        self.stated = bool(unit) or not np.isnan(own).all()
        scale = np.where(np.isnan(own), self.factor, own)
        with np.errstate(over="ignore"):
            point, comma = point * scale, comma * scale
        unreadable = np.isinf(point) & np.isinf(comma)
        cells.reject(unreadable, lambda cell: f"{quoted(cell)} is not a number")
        point[unreadable] = comma[unreadable] = np.nan
        self.readings = {".": point, ",": comma}
        self.marks = {mark for mark, other in ((".", comma), (",", point)) if np.isinf(other).any()}
        self.ambiguous = np.flatnonzero((point != comma) & np.isfinite(point) & np.isfinite(comma))

    def either(self) -> np.ndarray:
        """The column before the decimal mark is settled: with a point, where that can be read."""
        point, comma = self.readings.values()
        return np.where(np.isinf(point), comma, point)[self.cells.codes]

    def _faults(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return range_faults(values, self.column, whole=self.factor == 1)

    def _mark(self, file_marks: set[str]) -> str:
        """The decimal mark of cells such as 1,234."""
        possible = {
            mark
            for mark, values in self.readings.items()
            if not any(fault.any() for fault in self._faults(values[self.ambiguous]).values())
        }
        marks = self.marks or file_marks or possible or {"."}
        if len(marks) == 1:
            return next(iter(marks))
        first = self.ambiguous[0]
        low, high = sorted(values[first] / self.factor for values in self.readings.values())
        raise self.cells.error(
            self.ambiguous,
            f"{quoted(self.cells.distinct[first])} may be {low:g} or {high:g}; state the decimal "
            "mark with --decimal . or --decimal ,",
        )

    def values(self, file_marks: set[str], decimal_mark: str | None) -> np.ndarray:
        """The column in the declared unit. Values out of range are rejected, but still in it."""
        cells = self.cells
        mark = decimal_mark or (self._mark(file_marks) if self.ambiguous.size else ".")
        values = self.readings[mark].copy()
        lacking = np.isinf(values)
        if decimal_mark is not None:
            cells.reject(lacking, lambda c: f"{quoted(c)} lacks the decimal mark {decimal_mark!r}")
            values[lacking] = np.nan
        else:
            values[lacking] = self.readings["," if mark == "." else "."][lacking]
        for problem, wrong in self._faults(values).items():
            cells.reject(wrong, partial(self._complaint, problem))
        return (np.rint(values) if self.column.kind == "integer" else values)[cells.codes]

    def _complaint(self, problem: str, cell: Any) -> str:
        return " ".join(filter(None, (cell_text(cell), self.unit, problem)))
