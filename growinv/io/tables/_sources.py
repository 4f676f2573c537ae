"""Text files, workbooks and DataFrames as grids of cells."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..._core.errors import ModelError
from ..._core.memory import require_memory
from ..._core.registry import has_added_format, read_added_format
from .._files import FilePath, decode, read_bytes
from . import _html
from ._workbooks import sheets

MAX_FILE_BYTES = 200_000_000
MAX_COLUMNS = 20_000
HEADER_ROWS = 100

Row = tuple[int, list[Any]]  # line number and cells


@dataclass(frozen=True)
class Grid:
    """One way to see a source as rows: a sheet, or text split at one delimiter."""

    source: str
    head: list[Row]
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    guessed_encoding: bool = False


def cell_text(cell: Any) -> str:
    """A cell as it would be typed: 17, which a spreadsheet stores as 17.0, is "17"."""
    if isinstance(cell, str):
        return cell.strip().strip("\u200b")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    exhausted = False

    def lines() -> Iterator[str]:
        nonlocal exhausted
        yield from io.StringIO(text.removesuffix("\n"))
        exhausted = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A stray quote would swallow the rows up to the next one, or to the end.
            spans = reader.line_num > line and any(
                cell.count(delimiter) >= max(len(cells) - 1, 2) and "\n" in cell for cell in cells
            )
            if exhausted or spans:
                raise ModelError(f'{source}, line {line}: a quote (") is opened and not closed')
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise ModelError(
            f'{source}, line {line}: a cell is too long; is a quote (") not closed?'
        ) from None


def _text_grids(text: str, source: str, guessed: bool) -> Iterator[Grid]:
    start = text[:1_000_000]
    # The last delimiter occurs in no text: it reads a table of one column.
    for delimiter in [mark for mark in ",;\t|" if mark in start] + ["\x1f"]:
        head: list[Row] = []
        try:
            head.extend(itertools.islice(_split(start, delimiter, source), HEADER_ROWS))
        except ModelError:
            if not head and delimiter == "\x1f":
                raise
        yield Grid(source, head, partial(_split, text, delimiter, source), delimiter, guessed)


def _grid(source: str, cells: list[list[Any]], guessed: bool = False) -> Grid:
    rows = list(enumerate(cells, 1))
    return Grid(source, rows[:HEADER_ROWS], rows.__iter__, "", guessed)


def _markup_grids(text: str, source: str, wanted: str | None, guessed: bool) -> list[Grid]:
    """A page's tables count as sheets, which are named by their numbers."""
    tables = {str(number): rows for number, rows in enumerate(_html.tables(text, source), 1)}
    if wanted is not None and wanted not in tables:
        raise ModelError(f"{source} has no sheet {wanted!r}; its tables are 1 to {len(tables)}")
    return [
        _grid(source if len(tables) == 1 else f"{source}, sheet {name}", rows, guessed)
        for name, rows in tables.items()
        if wanted in (None, name)
    ]


def _frame_grid(frame: pd.DataFrame, source: str = "DataFrame") -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    headers = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in frame.columns]
    rows = list(enumerate([headers, *cells]))
    return Grid(source, rows[:1], rows.__iter__)


def grids(source: FilePath | pd.DataFrame, sheet: str | None, encoding: str | None) -> list[Grid]:
    """Every reading of `source` that might hold the table. Content decides, not the name."""
    if isinstance(source, pd.DataFrame):
        return [_frame_grid(source)]
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise ModelError(f"records must be a path or a DataFrame, not {type(source).__name__}")
    if has_added_format(source):
        return [_frame_grid(read_added_format(source, pd.DataFrame), str(source))]
    data = read_bytes(source, MAX_FILE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [_grid(place, rows) for place, rows in sheets(data, str(source), sheet)]
    require_memory(30 * len(data), f"reading {source}")
    encoding = encoding or _html.declared_encoding(data)
    text, used = decode(data, str(source), encoding)
    guessed = used == "cp1252" and not encoding
    if _html.is_markup(text):
        return _markup_grids(text, str(source), sheet, guessed)
    if sheet is not None:
        raise ModelError(f"{source} is not a workbook, so it has no sheet {sheet!r}")
    return list(_text_grids(text, str(source), guessed))
