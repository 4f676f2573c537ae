"""A column's cells, each distinct one held once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import ModelError
from ._layout import Column

_MISSING = frozenset(
    ["", "-", "--", "\u2013", "\u2014", ".", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"]
)


def is_missing(text: str) -> bool:
    """Whether `text` is a usual way to write that there is no value."""
    return text.casefold() in _MISSING


class Cells:
    """`distinct[codes]` is the column. Records repeat few values, so each is parsed only once.

    `faults` says what is wrong with each distinct value that is bad.
    """

    def __init__(
        self, cells: list[Any], column: Column, header: str, source: str, lines: Sequence[int]
    ) -> None:
        array = np.fromiter(cells, dtype=object, count=len(cells))
        try:
            self.codes, distinct = pd.factorize(array, use_na_sentinel=False)
        except TypeError:
            self.codes, distinct = pd.factorize(array.astype(str).astype(object))
        self.distinct: list[Any] = distinct.tolist()
        self.column, self.header, self.source, self.lines = column, header, source, lines
        self.faults: dict[int, str] = {}

    def reject(self, wrong: np.ndarray, problem: Callable[[Any], str]) -> None:
        """Mark the distinct values where `wrong` holds. `problem` words it for a cell."""
        for number in np.flatnonzero(wrong).tolist():
            self.faults.setdefault(number, problem(self.distinct[number]))

    def bad_rows(self) -> np.ndarray:
        return np.isin(self.codes, list(self.faults))

    def error(self, wrong: int | np.ndarray, problem: str) -> ModelError:
        """An error at the first cell that holds one of the distinct values numbered `wrong`."""
        rows = np.flatnonzero(np.isin(self.codes, wrong))
        more = f" ({len(rows):,} such lines)" if len(rows) > 1 else ""
        return self.error_at(int(rows[0]), problem + more)

    def error_at(self, row: int, problem: str) -> ModelError:
        """An error at one record."""
        return ModelError(
            f"{self.source}, line {self.lines[row]}, column {self.header!r}: {problem}"
        )
