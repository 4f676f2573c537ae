"""What a model declares about a table, and what it gets back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Literal

from ..._core import units

if TYPE_CHECKING:
    import pandas as pd

    from ._choices import Choices


@dataclass(frozen=True)
class Column:
    """One column of a user's table.

    Parameters
    ----------
    name : str
        Its name in `Records.frame`.
    kind : {"number", "integer", "text", "date"}
    aliases : tuple of str
        Other headers, the best first. Case and punctuation do not matter.
    unit : str
        What numbers are converted to. A header that states an unknown unit is refused.
    meaning : str
        Shown by ``--help``.
    minimum, maximum : float, optional
        A value outside them, in `unit`, is a bad cell.
    usual_mean : (float, float), optional
        A mean of the positive values outside this range is refused as a likely wrong unit, unless
        the unit was stated.
    required, blanks, unique : bool
        Whether the column must be there, a cell may be empty, and no value may occur twice.
    conversions : mapping of str to float
        The size, in `unit`, of units that only the model knows: ``{"l": 1.03}``.
    codes : mapping of str to str
        The words that a cell may hold, each with its meaning. A text column then holds meanings,
        and any other word is a bad cell. In a column of numbers such a cell is blank, and its
        meaning goes into a further column, ``NAME_code``. A meaning of "" says nothing.
    instead_of : str
        A column that this one can stand in for, as a date does for a count of days. Where the
        file has both, this one is `spare`.
    spare : bool
        Whether the model can do without it. A bad cell is then blank, and a column that cannot be
        read is left out, each with a note.
    parts : tuple of str
        Words such as "am" and "pm" that mark columns to be summed. The sum is blank if a part is
        blank or 0 while another is not, since that part was not measured.
    across : str
        A column whose values may stand in this one's headers, as parity does in "BA1, BA2". Such
        a wide table is stacked, and its lines then repeat in the index.
    unsaid_unit : str
        The unit of figures that are mostly above `maximum`, under a header that states none and is
        not `name`. Give it only where nothing else could be meant, as with grams for a chick.

    Examples
    --------
    >>> Column("milk", aliases=("yield",), unit="kg/day", conversions={"l": 1.03}).name
    'milk'
    """

    name: str
    _: KW_ONLY
    kind: Literal["number", "integer", "text", "date"] = "number"
    aliases: tuple[str, ...] = ()
    unit: str = ""
    meaning: str = ""
    minimum: float | None = None
    maximum: float | None = None
    usual_mean: tuple[float, float] | None = None
    required: bool = True
    blanks: bool = False
    unique: bool = False
    conversions: Mapping[str, float] = field(default_factory=dict, hash=False)
    codes: Mapping[str, str] = field(default_factory=dict, hash=False)
    instead_of: str = ""
    spare: bool = False
    parts: tuple[str, ...] = ()
    across: str = ""
    unsaid_unit: str = ""


def factor(unit: str, column: Column) -> float | None:
    """What turns a number in `unit` into one in the column's unit; None if nothing does."""
    return units.factor(unit, column.unit, column.conversions)


@dataclass(frozen=True)
class Layout:
    """A kind of table.

    Parameters
    ----------
    name : str
    columns : tuple of Column
    others : {"ignore", "text", "number"}
        Whether undeclared columns are kept, and as what.
    dated_by : str
        The column that dates a row. Rows after the date that the user gives are ignored.
    beside : bool
        Whether it only adds to another table, as services do to test days. It then arrives in
        `Records.beside`.
    whole : bool
        Whether the answer needs every row, so that a bad cell refuses the file. Otherwise `fit`
        and `advise` set a few such rows aside.

    Examples
    --------
    >>> Layout("weights", (Column("tag", kind="text"), Column("weight", unit="kg"))).name
    'weights'
    """

    name: str
    columns: tuple[Column, ...]
    _: KW_ONLY
    others: Literal["ignore", "text", "number"] = "ignore"
    dated_by: str = ""
    beside: bool = False
    whole: bool = False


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
