"""What a model gets back from a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from ..._core import units
from ._choices import Choices
from ._layout import Column, factor

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Records:
    """A checked table.

    Attributes
    ----------
    frame : pandas.DataFrame
        The declared names and units, indexed by line in the source; the lines of several files
        are numbered on from each other. An optional column that the source lacks is absent. Blank
        numbers are NaN, so an integer column that allows blanks holds floats. Blank text is "".
    layout : str
        The name of the layout that matched.
    source : str
        The file or files.
    headers, units : mapping of str to str
        Each column's header in the source, and its unit there if one was stated.
    notes : tuple of str
        What was skipped or converted.
    unused : tuple of str
        The headers that fed no column.
    set_aside : pandas.DataFrame or None
        The rows with a bad cell, as in `frame` but with that cell blank, and their ``reason``.
    beside : mapping of str to Records
        The tables that came with this one, by the name of their layout.
    date : pandas.Timestamp or None
        The day that the user asked about.

    Examples
    --------
    >>> import pandas as pd
    >>> Records(pd.DataFrame({"milk": [30.0]}, index=[2]), "herd", "herd.csv").where(2, "milk")
    "herd.csv, line 2, column 'milk'"
    """

    frame: pd.DataFrame
    layout: str
    source: str
    headers: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    units: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    set_aside: pd.DataFrame | None = None
    beside: Mapping[str, Records] = field(default_factory=dict)
    date: pd.Timestamp | None = None
    _origin: Origin | None = field(default=None, repr=False)

    def where(self, line: int, column: str | None = None) -> str:
        """The place of a row or cell, to begin a message with."""
        for offset, part in reversed(self._origin.parts if self._origin else ()):
            if line > offset:
                return part.where(line - offset, column)
        place = f"{self.source}, line {line}"
        return place if column is None else f"{place}, column {self.headers.get(column, column)!r}"

    def shown(self, column: str, unit: str) -> tuple[str, float]:
        """How to show a figure in `unit` as the source has `column`: an entry of `Report.display`.

        For milk that was read in pounds, ``shown("milk", "kg/day")`` is ``("lb/day", 2.2046...)``.
        """
        declared = self._origin.columns.get(column) if self._origin else None
        if declared is None or column not in self.units:
            return unit, 1.0
        theirs, (ours, slash, per) = self.units[column], unit.partition("/")
        if units.kind(ours) != "money":  # a price keeps its own "per"
            theirs = theirs.replace(" per ", "/").partition("/")[0] + slash + per
        size, own = factor(theirs, declared), factor(unit, declared)
        return (theirs, own / size) if size and own and size != own else (unit, 1.0)


@dataclass(frozen=True)
class Origin:
    """How records were read. `parts` are the files behind joined records, after their offsets."""

    columns: Mapping[str, Column]
    readings: tuple[str, ...]
    choices: Choices | None = None
    parts: tuple[tuple[int, Records], ...] = ()


def origin(records: Records) -> Origin:
    return records._origin or Origin({}, ())
