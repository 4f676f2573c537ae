"""Finding the header, and telling the records from titles, rules and totals."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._errors import ModelError
from . import _headers
from ._layout import Layout
from ._sources import MAX_COLUMNS, Grid, Row, cell_text
from ._wording import lines_phrase, listing, quoted

_TOTAL = re.compile(
    r"(grand |sub-?|herd )?(totals?|sum|average|avg|mean|median|count|percent|min|max|"
    r"minimum|maximum|std?\.? ?dev|standard deviation|"
    r"i alt|gennemsnit|gesamt|summe|mittelwert|totaal|gemiddelde|totale|moyenne)"
    r"\b\.?( ?[:=(].*| \d.*| (cows|animals|rows|records).*)?",
    re.IGNORECASE,
)
_RULE = re.compile(r"(?=.*[-=_*]{3})[-=_*+:| ]+|```\w*")
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_REMARK = re.compile(r"rem$|remark|comment|note")


@dataclass(frozen=True)
class Header:
    """Where the table begins, and what its columns are."""

    grid: Grid
    line: int
    cells: list[str]
    match: _headers.Match

    @property
    def names(self) -> list[str]:
        """The headers that are not blank."""
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """Columns up to the last one with a header."""
        return max(i for i, cell in enumerate(self.cells) if cell) + 1


def _best_header(grid: Grid, layout: Layout, chosen: Mapping[str, str]) -> Header | None:
    found = []
    for line, cells in grid.head:
        if len(cells) > MAX_COLUMNS:
            raise ModelError(
                f"{grid.source}, line {line}: more than the limit of {MAX_COLUMNS:,} columns"
            )
        texts = [cell_text(cell) for cell in cells]
        if any(texts):
            found.append(Header(grid, line, texts, _headers.match(texts, layout, chosen)))
    return max(found, key=_merit, default=None)


def _merit(header: Header) -> tuple[bool, int, int, bool]:
    whole_lines = header.grid.delimiter == "\x1f"
    return not header.match.missing, len(header.match.positions), len(header.names), whole_lines


def find_header(grids: list[Grid], layouts: Sequence[Layout], chosen: Mapping[str, str]) -> Header:
    """The header of the first layout whose required columns are all present."""
    near: list[Header] = []
    for layout in layouts:
        headers = [found for grid in grids if (found := _best_header(grid, layout, chosen))]
        complete = [header for header in headers if not header.match.missing]
        if len({header.grid.source for header in complete}) > 1:
            sheets = " and ".join(header.grid.source for header in complete)
            raise ModelError(f"{sheets} could each be the table; choose one with --sheet")
        if complete:
            return max(complete, key=_merit)
        near += headers
    if not near:
        raise ModelError(f"{grids[0].source if grids else 'the workbook'} is empty")
    header = max(near, key=lambda found: (_merit(found), -len(found.match.missing)))
    wanted = []
    for column in header.match.missing:
        if column.name in chosen:
            wanted.append(f"{chosen[column.name]!r} (given for {column.name})")
        else:
            others = f" (or {listing(column.aliases, 4)})" if column.aliases else ""
            wanted.append(f"{column.name!r}{others}")
    raise ModelError(
        f"{header.grid.source}, line {header.line}: no column {', '.join(wanted)}. The headers are "
        f"{listing([quoted(name) for name in header.names], 20)}. Name the right one with "
        f"--column {header.match.missing[0].name}=HEADER"
    )


@dataclass
class Body:
    """The records under a header, each at least as wide as it."""

    lines: list[int] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def filled_lines(self, position: int) -> list[int]:
        """The lines whose cell at `position` is not blank."""
        rows = zip(self.lines, self.rows, strict=True)
        return [line for line, row in rows if position < len(row) and cell_text(row[position])]


def _filled(cells: list[Any]) -> list[str]:
    return [text for text in map(cell_text, cells) if text]


def _needed(header: Header) -> list[int]:
    """The positions that no record leaves blank."""
    columns, positions = header.match.layout.columns, header.match.positions
    return [positions[c.name][0] for c in columns if c.required and not c.blanks]


def _could_be_record(cells: list[Any], header: Header) -> bool:
    return all(position < len(cells) and cell_text(cells[position]) for position in _needed(header))


def _skip_reason(cells: list[Any], first: str, header: Header, at_end: bool) -> str:
    """Why a row that does not begin with a number is no record; "" if it is one."""
    if first == header.names[0] and _filled(cells) == header.names:
        return "a repeated header"
    if first[0] in "-=_*+:|`" and _RULE.fullmatch("".join(_filled(cells))):
        return "a rule"
    if first.startswith("# ") or (first[0] == "#" and len(_filled(cells)) == 1 < header.width):
        return "a comment"
    # An animal may be called Max or Sum, so a row that could be a record is one, except that a
    # plain word for a total counts at the end.
    is_total = bool(_TOTAL.fullmatch(first) and _needed(header))
    if _could_be_record(cells, header) and not (is_total and at_end):
        return ""
    if is_total:
        return "a total"
    is_prose = " " in first and not any(map(_NUMBER.fullmatch, _filled(cells)))
    return "a comment" if at_end and is_prose else ""


def _closing_rows(rows: list[tuple[int, list[Any], str]], header: Header) -> list[str]:
    """Why each of the last rows is no record, from the last upward."""
    reasons = (_skip_reason(cells, first, header, at_end=True) for _, cells, first in rows[::-1])
    found = list(itertools.takewhile(bool, reasons))
    block = rows[len(rows) - len(found) :]
    names = [first.casefold() for _, _, first in block]
    if {"min", "max"} <= set(names):
        return found
    # Alone, and with no plainer total above it, Min or Max is an animal.
    top = next((i for i, reason in enumerate(found[::-1]) if reason == "a total"), None)
    if top is not None and names[top] in ("min", "max") and _could_be_record(block[top][1], header):
        return found[: len(found) - 1 - top]
    return found


def _fit_width(line: int, cells: list[Any], header: Header, usual: int) -> list[Any]:
    """A row that is longer than the header, with a remark's stray delimiters put back."""
    surplus = len(cells) - usual
    remarks = [i for i, name in enumerate(header.cells) if _REMARK.match(_headers.key(name))]
    if surplus > 0 and len(remarks) == 1 and not _NUMBER.fullmatch(cells[remarks[0]].strip()):
        start, stop = remarks[0], remarks[0] + surplus + 1
        return [*cells[:start], header.grid.delimiter.join(cells[start:stop]), *cells[stop:]]
    if _filled(cells[header.width :]):
        raise ModelError(
            f"{header.grid.source}, line {line}: more cells than the {header.width} columns of the "
            f"header; put quotes around a value that holds {header.grid.delimiter!r}"
        )
    return cells


def _check_titles(titles: list[Row], header: Header) -> None:
    for line, cells in titles:
        numbers = sum(bool(_NUMBER.fullmatch(text)) for text in _filled(cells))
        if numbers > max(header.width / 2, 1) and len(_filled(cells)) >= len(header.names):
            raise ModelError(
                f"{header.grid.source}, line {line}: this looks like a record, but the header is "
                f"below it, on line {header.line}"
            )


def read_body(header: Header) -> Body:
    """The records, and a note for every other row that is not blank."""
    titles: list[Row] = []
    rows: list[tuple[int, list[Any], str]] = []
    for line, cells in header.grid.rows():
        for cell in cells:
            if first := cell_text(cell):
                if line > header.line:
                    rows.append((line, cells, first))
                elif line < header.line:
                    titles.append((line, cells))
                break
    _check_titles(titles, header)

    skipped: dict[str, list[int]] = {"a title": [line for line, _ in titles]}
    for reason in _closing_rows(rows, header):
        skipped.setdefault(reason, []).append(rows.pop()[0])
    body, short, doubtful, width = Body(), [], [], header.width
    lengths = Counter(len(cells) for _, cells, _ in rows)
    # Some programs end every record, but not the header, with a delimiter.
    usual = max(len(header.cells), min(max(lengths, key=lengths.__getitem__, default=0), width + 1))
    used = [position for position, *_ in header.match.positions.values()]
    declared_only = bool(used) and header.match.layout.others == "ignore"
    for line, cells, first in rows:
        if not first.isdigit() and (reason := _skip_reason(cells, first, header, at_end=False)):
            skipped.setdefault(reason, []).append(line)
            continue
        if len(cells) < width:
            short.append(line)
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > len(header.cells):
            cells = _fit_width(line, cells, header, usual)
        if declared_only and not (cell_text(cells[used[0]]) or _filled([cells[i] for i in used])):
            skipped.setdefault("blank in the columns used", []).append(line)
            continue
        if not first.isdigit() and _TOTAL.fullmatch(first) and _needed(header):
            doubtful.append(line)
        body.lines.append(line)
        body.rows.append(cells)
    for reason, lines in skipped.items():
        if lines:
            body.notes.append(f"skipped {lines_phrase(sorted(lines))} as {reason}")
    if doubtful:
        body.notes.append(f"kept {lines_phrase(doubtful)}, which may be a total; if so, delete it")
    if short:
        body.notes.append(f"took the cells missing at the end of {lines_phrase(short)} as blank")
    return body
