"""Numbers with either decimal mark, in any known unit."""

import decimal
import math
import numbers
import re
from typing import Any

import numpy as np

from .._errors import ModelError
from . import _units
from ._cells import Cells, is_missing
from ._marks import Percent
from ._sources import cell_text
from ._wording import quoted

_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_PLAIN |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_WITH_UNIT = re.compile(r"([$€£]?) ?([-+]?[\d.,][\d.,' ]*?) ?([^\d\s.,'][^\d]*)?")


def _readings(cell: Any, cells: Cells) -> tuple[float, float, float]:
    """The value under a decimal point and under a decimal comma, and the cell's own unit factor.

    NaN stands for a blank or for no unit, and infinity for no such reading.
    """
    if isinstance(cell, Percent) and (factor := _units.factor("%", cells.column)):
        return 100 * cell, 100 * cell, factor
    if isinstance(cell, numbers.Real | decimal.Decimal) and not isinstance(cell, bool):
        return float(cell), float(cell), math.nan
    text = cell_text(cell).translate(_PLAIN).removeprefix("'")
    if is_missing(text):
        return math.nan, math.nan, math.nan
    factor = None
    if len(text) < 60 and (parts := _WITH_UNIT.fullmatch(text)) and (parts[1] or parts[3]):
        factor = _units.factor(parts[3] or parts[1], cells.column)
        text = text if factor is None else parts[2]
    point, comma = (
        float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        if form.fullmatch(text)
        else math.inf
        for mark, form in _FORMS.items()
    )
    return point, comma, math.nan if factor is None else factor


class Numbers:
    """A numeric column under both decimal marks, until the whole file shows which it uses.

    An unusual mean is refused, or noted if the file states the unit, unless that was `asked` for.
    """

    def __init__(self, cells: Cells, unit: str, asked: bool) -> None:
        self.cells, self.column, self.unit = cells, cells.column, unit
        factor = _units.factor(unit, self.column) if unit else 1.0
        if factor is None:
            raise ModelError(
                f"{cells.source}, column {cells.header!r}: cannot convert {unit!r} to "
                f"{self.column.unit or 'a plain number'}"
            )
        self.factor = factor
        point, comma, own = np.array([_readings(cell, cells) for cell in cells.distinct]).T
        self.asked, self.stated = asked, bool(unit) or not np.isnan(own).all()
        self.notes: list[str] = []
        scale = np.where(np.isnan(own), factor, own)
        with np.errstate(over="ignore"):
            self.readings = {".": point * scale, ",": comma * scale}
        point_fails, comma_fails = np.isinf(self.readings["."]), np.isinf(self.readings[","])
        if (wrong := np.flatnonzero(point_fails & comma_fails)).size:
            raise cells.error(wrong, f"{quoted(cells.distinct[wrong[0]])} is not a number")
        shown = ((".", comma_fails), (",", point_fails))
        self.marks = {mark for mark, fails in shown if fails.any()}
        differ = (point != comma) & ~np.isnan(point)
        self.ambiguous = np.flatnonzero(differ & ~point_fails & ~comma_fails)

    def _faults(self, values: np.ndarray) -> dict[str, np.ndarray]:
        column, faults = self.column, {}
        unit = f" {column.unit}" if column.unit else ""
        if column.minimum is not None:
            faults[f"is below the least possible, {column.minimum:g}{unit}"] = (
                values < column.minimum
            )
        if column.maximum is not None:
            faults[f"is above the most possible, {column.maximum:g}{unit}"] = (
                values > column.maximum
            )
        if column.kind == "integer":
            faults["is too large"] = abs(values) > 2.0**53
            if self.factor == 1:
                faults["is not a whole number"] = abs(values - np.rint(values)) > 1e-9
        return faults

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

    def _check_mean(self, values: np.ndarray) -> None:
        column, positive = self.column, values[values > 0]
        if column.usual_mean is None or self.asked or not positive.size:
            return
        (low, high), mean = column.usual_mean, float(positive.mean())
        if low <= mean <= high:
            return
        unusual = f"the mean is {mean:.4g}, and {low:g} to {high:g} {column.unit} is usual"
        if self.stated:
            self.notes.append(f"check the unit of {self.cells.header!r}: {unusual}")
            return
        likely = _units.likely_unit(mean, column)
        guess = f"If it is in {likely}, give --unit {column.name}={likely}. " if likely else ""
        raise ModelError(
            f"{self.cells.source}, column {self.cells.header!r}: {unusual}. {guess}If the figures "
            f"are right as they are, give --unit {column.name}={column.unit.replace(' per ', '/')}"
        )

    def values(self, file_marks: set[str], decimal_mark: str | None) -> np.ndarray:
        """The checked column, in the declared unit."""
        cells = self.cells
        if decimal_mark is not None:
            values = self.readings[decimal_mark]
            if (wrong := np.flatnonzero(np.isinf(values))).size:
                shown = quoted(cells.distinct[wrong[0]])
                raise cells.error(wrong, f"{shown} lacks the decimal mark {decimal_mark!r}")
        else:
            mark = self._mark(file_marks) if self.ambiguous.size else "."
            other = self.readings["," if mark == "." else "."]
            values = np.where(np.isinf(self.readings[mark]), other, self.readings[mark])
        # A wrong unit explains values out of range, so it is reported first, unless it is only a
        # few wild values that move the mean.
        faults = self._faults(values)
        wild = np.any([np.zeros(len(values), bool), *faults.values()], axis=0)[cells.codes]
        column = values[cells.codes]
        self._check_mean(column if wild.mean() > 0.5 else column[~wild])
        for problem, fault in faults.items():
            if (wrong := np.flatnonzero(fault)).size:
                shown = f"{cell_text(cells.distinct[wrong[0]])} {self.unit}".strip()
                raise cells.error(wrong, f"{shown} {problem}")
        return np.rint(column) if self.column.kind == "integer" else column
