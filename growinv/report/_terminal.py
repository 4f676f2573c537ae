"""A report as text: the decision, the summary, the tables, then the notes."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

from ._content import Content, require_tables
from ._values import Figures, columns, for_reading, is_number, label, printable, summary_rows

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

_NARROWEST = 24
_ROWS_THAT_SET_ROUNDING = 2000


def _text(text: str, style: str = "") -> Text:
    from rich.text import Text

    return Text(printable(text), style)


def _summary(report: Content, names: set[str]) -> Table:
    from rich.table import Table

    grid = Table(box=None, show_header=False, pad_edge=False)
    for justify in ("left", "right", "left"):
        grid.add_column(justify=justify, overflow="fold")
    for name, figure, unit in summary_rows(report, names):
        if len(figure) > 24:
            figure, unit = "", f"{figure} {unit}"
        grid.add_row(_text(name), _text(figure, "bold"), _text(unit))
    return grid


class _Column:
    """A column as text, and the width that it needs if long text wraps at `wrap`."""

    def __init__(self, name: str, figures: Figures) -> None:
        self.title, self.cells = label(name, {name: figures.unit}), figures.texts
        self.numeric = any(map(is_number, figures.values))
        self.longest = max(map(len, self.cells), default=0)

    def width(self, wrap: int) -> int:
        words = self.title.split() or [""]
        return max(self.longest if self.numeric else min(self.longest, wrap), *map(len, words))


def _table(part: list[_Column], width: int) -> Table:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
    wraps = range(max(width, _NARROWEST), _NARROWEST, -1)
    wrap = next((w for w in wraps if sum(c.width(w) + 2 for c in part) <= width), _NARROWEST)
    spare = width - sum(column.width(wrap) + 2 for column in part)
    for column in part:
        # Room that is left over keeps a column's name on one line.
        extra = max(min(len(column.title.partition(" (")[0]) - column.width(wrap), spare), 0)
        spare -= extra
        table.add_column(
            _text(column.title),
            justify="right" if column.numeric else "left",
            width=column.width(wrap) + extra,
            overflow="fold",
        )
    for row in zip(*(column.cells for column in part), strict=True):
        table.add_row(*map(_text, row))
    return table


def _tables(report: Content, frame: pd.DataFrame, rows: int, width: int) -> list[Table]:
    """The columns that are not blank, in parts that repeat the first if they are too wide."""
    parts: list[list[_Column]] = [[]]
    for name, values in columns(frame.head(max(rows, _ROWS_THAT_SET_ROUNDING))).items():
        column = _Column(name, for_reading(report, name, values, rows))
        if len(frame) and not column.longest:
            continue
        needed = sum(other.width(_NARROWEST) + 2 for other in (*parts[-1], column))
        if len(parts[-1]) > 1 and needed > width + 2:
            parts.append(parts[0][:1])
        parts[-1].append(column)
    return [_table(part, width) for part in parts]


def _in_brief(report: Content) -> dict[str, pd.DataFrame]:
    """The first table, with the columns that the report names for it."""
    for name, frame in report.tables.items():
        return {
            name: frame[[column for column in report.brief if column in frame] or frame.columns]
        }
    return {}


def show(report: Content, console: Console, rows: int, *, brief: bool = False) -> None:
    """Print a report, with the first `rows` rows of each table, or in `brief` of the first."""
    require_tables(report)
    blocks: list[list[Text | Table]] = []
    if report.headline:
        blocks.append([_text(report.headline, "bold")])
    if report.summary:
        blocks.append([_summary(report, {*report.brief} & {*report.summary} if brief else set())])
    tables = _in_brief(report) if brief else report.tables
    for name, frame in tables.items() if rows else ():
        count = f" (first {rows:,} of {len(frame):,} rows)" if len(frame) > rows else ""
        first, *rest = _tables(report, frame, rows, console.width)
        blocks.append([_text(label(name) + count, "bold"), first])
        blocks.extend([part] for part in rest)
    if report.notes:
        blocks.append([_text(f"Note: {note}") for note in report.notes])
    for number, block in enumerate(blocks):
        if number:
            console.print()
        for item in block:
            console.print(item)


def to_text(report: Content, *, rows: int = 20, width: int = 100, brief: bool = False) -> str:
    """A report as the terminal shows it: the decision, the summary, the tables and the notes.

    Parameters
    ----------
    report : Report
        The result of any command.
    rows : int
        How many rows of each table to show; 0 leaves the tables out.
    width : int
        The length of a line, in characters. A wider table is shown in parts.
    brief : bool
        Whether to show only the first table, and of it and the summary only `Report.brief`.

    Returns
    -------
    str
        The text, with figures rounded for reading. Control characters become spaces.

    Raises
    ------
    ModelError
        If a table is not a DataFrame.

    Examples
    --------
    >>> report = gi.plugin.Report(summary={"age": 40}, units={"age": "years"})
    >>> print(gi.report.to_text(report))
    age  40  years
    """
    from rich.console import Console

    buffer = io.StringIO()
    console = Console(file=buffer, width=width, color_system=None, force_jupyter=False)
    show(report, console, rows, brief=brief)
    lines = (line.rstrip() for line in buffer.getvalue().splitlines())
    # Python on Windows cannot print a drawn rule into a file or a pipe.
    return "\n".join(line if line.strip("─") else "-" * len(line) for line in lines)
