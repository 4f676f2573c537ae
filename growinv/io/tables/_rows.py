"""Telling the records from titles, rules and totals."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ..._core.errors import ModelError
from ..._core.wording import lines_phrase
from ._header_rows import Header
from ._sources import Row, cell_text
from ._titles import key

_TOTAL = re.compile(
    r"(grand |sub-?|herd )?(totals?|sum|average|avg|mean|median|count|percent|min|max|"
    r"minimum|maximum|std?\.? ?dev|standard deviation|"
    r"i alt|gennemsnit|gesamt|summe|mittelwert|totaal|gemiddelde|totale|moyenne)"
    r"\b\.?( ?[:=(].*| \d.*| (cows|animals|rows|records).*)?",
    re.IGNORECASE,
)
_RULE = re.compile(r"(?=.*[-=_*]{3})[-=_*+:| ]+|```\w*")
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_HEADING = "a heading"
_REMARK = re.compile(r"rem$|remark|comment|note")


@dataclass
class Body:
    """The records under a header, each at least as wide as it. `faults` are by line."""

    lines: list[int] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)

    def filled_lines(self, position: int) -> list[int]:
        """The lines whose cell at `position` is not blank."""
        rows = zip(self.lines, self.rows, strict=True)
        return [line for line, row in rows if position < len(row) and cell_text(row[position])]


def _filled(cells: list[Any]) -> list[str]:
    return [text for text in map(cell_text, cells) if text]


def _needed(header: Header) -> list[int]:
    """The positions that no record leaves blank."""
    columns, positions = header.match.layout.columns, header.match.positions
    needed = (c.name for c in columns if c.required and not c.blanks)
    return [positions[name][0] for name in needed if name in positions]


def _could_be_record(cells: list[Any], header: Header) -> bool:
    return all(position < len(cells) and cell_text(cells[position]) for position in _needed(header))


def _skip_reason(cells: list[Any], first: str, header: Header, at_end: bool) -> str:
    """Why a row that does not begin with a number is no record; "" if it is one."""
    if any(first in row and _filled(cells) == _filled(row) for _, row in header.rows):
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
    if at_end and is_prose:
        return "a comment"
    is_alone = len(_filled(cells)) == 1 and header.width > 3 and len(_needed(header)) > 1
    return _HEADING if is_prose and is_alone else ""


def _check_heading(line: int, text: str, header: Header) -> None:
    """Refuse a heading such as "Sold cows", which gives the rows below it a status."""
    words = f" {' '.join(re.findall(r'[a-z]+', text.casefold()))} "
    for column in header.match.layout.columns:
        for code, meaning in column.codes.items():
            if meaning and len(code) > 2 and (f" {code} " in words or f" {meaning} " in words):
                raise ModelError(
                    f"{header.grid.source}, line {line}: the heading {text!r} seems to give the "
                    "rows below it a status; put that in a column, or delete the heading"
                )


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


def _fit_width(cells: list[Any], header: Header, usual: int) -> list[Any] | None:
    """A row that is longer than the header, with a remark's stray delimiters put back.

    None if it has cells that belong to no column.
    """
    surplus = len(cells) - usual
    remarks = [i for i, name in enumerate(header.cells) if _REMARK.match(key(name))]
    if surplus > 0 and len(remarks) == 1 and not _NUMBER.fullmatch(cells[remarks[0]].strip()):
        start, stop = remarks[0], remarks[0] + surplus + 1
        return [*cells[:start], header.grid.delimiter.join(cells[start:stop]), *cells[stop:]]
    return None if _filled(cells[header.width :]) else cells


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
                if line > header.last_line:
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
    used = sorted(header.match.taken)
    declared_only = bool(used) and header.match.layout.others == "ignore"
    for line, cells, first in rows:
        if not first.isdigit() and (reason := _skip_reason(cells, first, header, at_end=False)):
            if reason == _HEADING:
                _check_heading(line, first, header)
            skipped.setdefault(reason, []).append(line)
            continue
        if len(cells) < width:
            short.append(line)
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > len(header.cells):
            if (fitted := _fit_width(cells, header, usual)) is None:
                body.faults[line] = (
                    f"more cells than the {width} columns of the header; put quotes around a value "
                    f"that holds {header.grid.delimiter!r}"
                )
            cells = fitted or cells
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
    if len(header.rows) > 1:
        body.notes.append(f"joined lines {header.line} and {header.last_line} as the header")
    if doubtful:
        body.notes.append(f"kept {lines_phrase(doubtful)}, which may be a total; if so, delete it")
    if short:
        body.notes.append(f"took the cells missing at the end of {lines_phrase(short)} as blank")
    return body
