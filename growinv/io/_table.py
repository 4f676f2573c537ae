"""The one reader of users' tables."""

import contextlib
import gc
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import ModelError
from . import _units
from ._cells import Cells
from ._dates import ORDERS, Dates
from ._files import FilePath, is_garbled
from ._headers import header_unit
from ._layout import Column, Layout, Records
from ._marks import is_error
from ._numbers import Numbers
from ._rows import Body, Header, find_header, read_body
from ._sources import Grid, cell_text, grids
from ._wording import lines_phrase, listing, quoted, suggestion

_NUMERIC = ("number", "integer")
# The two ways to keep a spreadsheet from taking text for a number or a formula.
_PROTECTED = re.compile(r"""="(.*)"|'([-=+@].*|\d+)""", re.DOTALL)
_ROUNDED = re.compile(r"\d(?:[.,]\d{1,9})?E\+[12]\d")  # a long ear tag, as Excel saves it in CSV


def _text(cell: Any, column: Column) -> str:
    if isinstance(cell, str) and cell.isdigit():
        return cell
    text = cell_text(cell)
    if protected := _PROTECTED.fullmatch(text):
        return protected[1] or protected[2] or ""
    if text == "-" or (column.blanks and text in ("NA", "N/A", "#N/A", "NULL")):
        return ""
    return unicodedata.normalize("NFC", text)


def _texts(cells: Cells, guessed_encoding: bool) -> np.ndarray:
    texts = [_text(cell, cells.column) for cell in cells.distinct]
    for number, text in enumerate(texts):
        if is_error(text):
            raise cells.error(number, f"{quoted(text)} is an error of the spreadsheet")
        if "E+" in text and not cells.column.blanks and _ROUNDED.fullmatch(text):
            raise cells.error(
                number,
                f"a spreadsheet has rounded {quoted(text)}, so that ids may coincide; format the "
                "column as text, and export it again",
            )
        if guessed_encoding and is_garbled(text):
            raise cells.error(
                number,
                f"{quoted(text)} is in neither UTF-8 nor cp1252; name the file's encoding, as in "
                "--encoding cp1251",
            )
    # A program that took the ids for floats wrote 17 as 17.0.
    if all(re.fullmatch(r"\d+[.,]0", text) for text in texts if text):
        texts = [text[:-2] for text in texts]
    return np.array(texts, object)[cells.codes]


def _columns(header: Header) -> dict[int, Column]:
    """What to read at each position: the declared columns in their order, then the others."""
    layout, found = header.match.layout, {}
    place = f"{header.grid.source}, line {header.line}"
    for column in layout.columns:
        positions = header.match.positions.get(column.name, [])
        if len(positions) > 1:
            rivals = " and ".join(repr(header.cells[position]) for position in positions)
            raise ModelError(
                f"{place}: {rivals} could each be {column.name}; rename one, or choose with "
                f"--column {column.name}=HEADER"
            )
        found.update(dict.fromkeys(positions, column))
    if layout.others != "ignore":
        names = {column.name for column in found.values()}
        for position, name in enumerate(header.cells):
            if name and position not in found:
                if name in names:
                    raise ModelError(f"{place}: two columns are called {name!r}")
                names.add(name)
                found[position] = Column(name, kind=layout.others, blanks=True)
    return found


def _take_unit_row(body: Body, columns: Mapping[int, Column]) -> dict[int, str]:
    """Remove a row of units under the header, and return them by position."""
    if not body.rows:
        return {}
    texts = {i: cell_text(body.rows[0][i]).strip("()[]-") for i in columns}
    units = {i: text for i, text in texts.items() if text and columns[i].unit}
    if not units or any(re.search(r"\d", text) for text in texts.values()):
        return {}
    if any(_units.factor(text, columns[i]) is None for i, text in units.items()):
        return {}
    body.notes.append(f"took line {body.lines.pop(0)} as units")
    del body.rows[0]
    return units


def _check_filled_and_unique(cells: Cells, values: np.ndarray) -> None:
    column = cells.column
    blank = values == "" if column.kind == "text" else np.isnan(values)
    if not column.blanks and blank.any():
        raise cells.error(np.unique(cells.codes[blank]), "a value is needed")
    if (
        column.unique
        and (again := pd.Series(values, dtype=values.dtype).duplicated().to_numpy() & ~blank).any()
    ):
        row = int(again.argmax())
        first = cells.lines[int((values == values[row]).argmax())]
        shown = quoted(cell_text(cells.distinct[cells.codes[row]]))
        raise cells.error_at(row, f"{shown} is also on line {first}")


def _convert(
    columns: list[Cells],
    units: Mapping[str, str],
    asked: set[str],
    grid: Grid,
    decimal: str | None,
    date_order: str | None,
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Typed columns, and notes. The decimal mark and the order of dates hold for the whole file."""
    numbers, dates, values = {}, {}, {}
    for cells in columns:
        name = cells.column.name
        if cells.column.kind in _NUMERIC:
            numbers[name] = Numbers(cells, units.get(name, ""), name in asked)
        elif cells.column.kind == "date":
            dates[name] = Dates(cells, date_order)
    marks = {mark for column in numbers.values() for mark in column.marks}
    orders = set(ORDERS).intersection(*(column.orders for column in dates.values()))
    for cells in columns:
        column = cells.column
        if column.name in numbers:
            # Between commas, 1.234 has a decimal point; a quoted "1,234" could still be either.
            doubtful = (cells.distinct[i] for i in numbers[column.name].ambiguous)
            implied = {"."} if grid.delimiter == "," and all("." in c for c in doubtful) else set()
            array = numbers[column.name].values(marks or implied, decimal)
        elif column.name in dates:
            array = dates[column.name].values(orders)
        else:
            array = _texts(cells, grid.guessed_encoding)
        _check_filled_and_unique(cells, array)
        whole = column.kind == "integer" and not column.blanks
        values[column.name] = array.astype(np.int64) if whole else array
    return values, [note for column in numbers.values() for note in column.notes]


def _check_options(
    layouts: Sequence[Layout], names: Sequence[str], decimal: str | None, date_order: str | None
) -> None:
    known = {column.name: None for layout in layouts for column in layout.columns}
    for name in names:
        if name not in known:
            raise ModelError(f"unknown column {name!r}; {suggestion(name, known, 'columns')}")
    if decimal not in (None, ".", ","):
        raise ModelError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    if date_order not in (None, *ORDERS):
        raise ModelError(f"the date order must be one of {listing(ORDERS)}, not {date_order!r}")


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some again and again doubles the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@_collector_paused()
def read_table(
    source: FilePath | pd.DataFrame,
    layouts: Layout | Sequence[Layout],
    *,
    sheet: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Records:
    """Read and check a CSV, TSV, xlsx or xls file, or a DataFrame, as the first layout that fits.

    `units` and `columns` give, by declared name, the unit and the header that the source uses.
    `sheet`, `encoding`, `decimal` ("." or ",") and `date_order` ("dmy", "mdy" or "ymd") are needed
    only where the source leaves them open. A DataFrame's lines are its rows, counted from 1.
    """
    layouts = [layouts] if isinstance(layouts, Layout) else layouts
    units, chosen = dict(units or {}), dict(columns or {})
    _check_options(layouts, [*units, *chosen], decimal, date_order)
    header = find_header(grids(source, sheet, encoding), layouts, chosen)
    grid, wanted = header.grid, _columns(header)
    body = read_body(header)
    unit_row = _take_unit_row(body, wanted)
    if not body.rows:
        raise ModelError(f"{grid.source} has no records under the header on line {header.line}")

    notes, cells, asked = body.notes, [], {name for name, unit in units.items() if unit}
    if grid.guessed_encoding:
        notes.append("not UTF-8, so read as cp1252; use --encoding if names look wrong")
    for position, column in wanted.items():
        title = header.cells[position]
        cells.append(
            Cells([row[position] for row in body.rows], column, title, grid.source, body.lines)
        )
        marked = unit_row.get(position) or header_unit(title, column)
        if unit := units.setdefault(column.name, marked):
            factor = _units.factor(unit, column)
            if marked and factor != _units.factor(marked, column):
                notes.append(f"took {title!r} to be in {unit}, as asked, and not in {marked}")
            if factor != 1:
                notes.append(f"converted {title!r} from {unit} to {column.unit}")
    if unused := [name for i, name in enumerate(header.cells) if name and i not in wanted]:
        notes.append(f"did not use {listing([quoted(name) for name in unused])}")
    for position, name in enumerate(header.cells):
        if not name and (lines := body.filled_lines(position)):
            notes.append(
                f"did not use column {position + 1}, which has no header, on {lines_phrase(lines)}"
            )
    values, doubts = _convert(cells, units, asked, grid, decimal, date_order)
    return Records(
        pd.DataFrame(values, index=np.array(body.lines)),
        header.match.layout.name,
        grid.source,
        {column.name: header.cells[position] for position, column in wanted.items()},
        tuple(f"{grid.source}: {note}" for note in notes + doubts),
    )
