"""Finding the one or two rows that head a table."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..._core.errors import ModelError
from ..._core.wording import listing, quoted
from ._cells import is_missing
from ._headers import POSITION, Match, match
from ._layout import Layout
from ._sources import MAX_COLUMNS, Grid, cell_text
from ._titles import Title

_FIGURE = re.compile(
    r"[-+$€£]?[\d.,' ]*\d[%.,]?|[-+$€£]?\d+[.,]\d+\D*|\d{1,4}[-/.]\w{1,9}[-/.]\d{1,4}\b.*"
)

_ROWS_TO_SETTLE = 20

TextRow = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    """Where the table begins, and what its columns are. `rows` is empty if it has no header."""

    grid: Grid
    rows: list[TextRow]
    titles: list[Title]
    match: Match

    @property
    def line(self) -> int:
        return self.rows[0][0] if self.rows else self.grid.head[0][0] - 1

    @property
    def last_line(self) -> int:
        return self.rows[-1][0] if self.rows else self.line

    @cached_property
    def cells(self) -> list[str]:
        return [title.text for title in self.titles]

    @cached_property
    def names(self) -> list[str]:
        """The headers that are not blank."""
        return [cell for cell in self.cells if cell]

    @cached_property
    def width(self) -> int:
        """Columns up to the last one that has a header or is used."""
        return max([*self.match.taken, *(i for i, cell in enumerate(self.cells) if cell)]) + 1


def _is_figure(row: list[str], position: int) -> bool:
    return position < len(row) and bool(_FIGURE.fullmatch(row[position]))


def _joined(upper: list[str], lower: list[str]) -> list[Title]:
    """A merged cell leaves blanks to its right, so it is carried over the words below those."""
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    titles, above = [], ""
    for position, (top, bottom) in enumerate(zip(upper, lower, strict=True)):
        bottom = "" if is_missing(bottom) else bottom
        above = (top or above) if bottom else ""
        reaches_on = (
            position + 1 < width and lower[position + 1] and upper[position + 1] in ("", top)
        )
        titles.append(Title(bottom, top or above, bool(above and (reaches_on or not top))))
    return titles


def _goes_on(single: Header, lower: list[str], below: list[TextRow]) -> bool:
    """Whether `lower` is more of the header: words that stand over figures."""
    layout, positions = single.match.layout, single.match.positions
    if layout.others == "text":
        return False
    if any(_is_figure(lower, position) for position in range(len(lower))):
        return not lower[0] and any(column.across for column in layout.columns)  # ages, say
    texts = {p for c in layout.columns if c.kind == "text" for p in positions.get(c.name, ())}
    return any(
        not is_missing(word) and position not in texts and _is_figure(row, position)
        for position, word in enumerate(lower)
        for _, row in below
    )


def _text_rows(grid: Grid) -> list[TextRow]:
    rows = []
    for line, cells in grid.head:
        if len(cells) > MAX_COLUMNS:
            raise ModelError(
                f"{grid.source}, line {line}: more than the limit of {MAX_COLUMNS:,} columns"
            )
        if any(texts := [cell_text(cell) for cell in cells]):
            rows.append((line, texts))
    return rows


def _first_record(rows: list[TextRow], layout: Layout, chosen: Mapping[str, str]) -> int | None:
    """Where figures begin in the columns that were chosen by position, if any were."""
    positions = [
        int(number[1]) - 1
        for column in layout.columns
        if column.kind != "text"
        for term in chosen.get(column.name, "").split("+")
        if (number := POSITION.fullmatch(term.strip()))
    ]
    for index, (_, row) in enumerate(rows if positions else ()):
        figures = sum(_is_figure(row, position) for position in range(len(row)))
        if any(_is_figure(row, p) for p in positions) and 4 * figures > len(row) - row.count(""):
            return index
    return None


def _candidates(
    grid: Grid, layout: Layout, chosen: Mapping[str, str], loose: Collection[str]
) -> Iterator[Header]:
    def header(rows: list[TextRow], titles: list[Title]) -> Header:
        return Header(grid, rows, titles, match(titles, layout, chosen, loose))

    rows = _text_rows(grid)
    first = _first_record(rows, layout, {k: v for k, v in chosen.items() if k not in loose})
    if first == 0 and len(grid.head) > 1:
        yield header([], [Title(f"#{number}") for number in range(1, len(rows[0][1]) + 1)])
        return
    for index, (line, texts) in enumerate(rows[: first or None]):
        width = len(rows[first][1]) if first else 0
        yield (
            single := header([(line, texts)], [*map(Title, texts + [""] * (width - len(texts)))])
        )
        if index + 1 in (len(rows), first) or rows[index + 1][0] != line + 1:
            continue
        lower = rows[index + 1][1]
        # Undeclared columns are known by their headers, so a row of units must not rename them.
        if layout.others != "ignore" and not single.match.missing and all(texts):
            continue
        if _goes_on(single, lower, rows[index + 2 : index + 8]):
            pair = header(rows[index : index + 2], _joined(texts, lower))
            ends_header = index + 2 == first and len(texts) - texts.count("") > 1
            if pair.match.uses_upper_row or ends_header:
                yield pair


def _merit(header: Header) -> tuple[int, ...]:
    complete, pair = not header.match.missing, len(header.rows) > 1
    whole_lines = header.grid.delimiter == "\x1f"
    found = len(header.match.positions)
    return complete, complete and pair, found, pair, len(header.names), whole_lines


def _is_settled(best: Header, candidate: Header) -> bool:
    """Whether a complete header has so many rows below it that no better one will come."""
    return not best.match.missing and candidate.line > best.last_line + _ROWS_TO_SETTLE


def best_headers(
    grids: list[Grid], layout: Layout, chosen: Mapping[str, str], loose: Collection[str] = ()
) -> list[Header]:
    """The likeliest header of each sheet, complete or not."""
    best: dict[str, Header] = {}
    for grid in grids:
        for header in _candidates(grid, layout, chosen, loose):
            found = best.get(grid.source)
            if found and found.grid is grid and _is_settled(found, header):
                break
            if grid.source not in best or _merit(header) > _merit(best[grid.source]):
                best[grid.source] = header
    return list(best.values())


def find_header(
    grids: list[Grid],
    layouts: Sequence[Layout],
    chosen: Mapping[str, str],
    loose: Collection[str] = (),
) -> Header:
    """The header of the first layout whose required columns are all present, else the nearest."""
    near: list[Header] = []
    for layout in layouts:
        headers = best_headers(grids, layout, chosen, loose)
        complete = [header for header in headers if not header.match.missing]
        if len(complete) > 1:
            sheets = " and ".join(header.grid.source for header in complete)
            raise ModelError(f"{sheets} could each be the table; choose one with --sheet")
        if complete:
            return complete[0]
        near += headers
    if not near:
        raise ModelError(f"{grids[0].source if grids else 'the workbook'} is empty")
    return max(near, key=lambda found: (_merit(found), -len(found.match.missing)))


def missing_columns(header: Header, chosen: Mapping[str, str]) -> ModelError:
    """The refusal of a header that lacks columns."""
    wanted = []
    for column in header.match.missing:
        if column.name in chosen:
            wanted.append(f"{chosen[column.name]!r} (given for {column.name})")
        else:
            stand_ins = [c.name for c in header.match.layout.columns if c.instead_of == column.name]
            others = [*stand_ins, *column.aliases]
            wanted.append(
                f"{column.name!r} (or {listing(others, 4)})" if others else repr(column.name)
            )
    numbered = [f"#{i} {quoted(cell)}" for i, cell in enumerate(header.cells, 1) if cell]
    name = header.match.missing[0].name
    return ModelError(
        f"{header.grid.source}, line {header.line}: no column {', '.join(wanted)}. The headers are "
        f"{listing(numbered, 40)}. Name the right one with --column {name}=HEADER, or by its "
        f"number with --column '{name}=#N'"
    )
