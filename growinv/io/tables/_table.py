"""One table under its header, as checked records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.errors import ModelError
from ..._core.wording import lines_phrase, listing, quoted
from ._cells import Cells
from ._choices import Choices
from ._fields import Converter, Field, is_blank, too_many
from ._header_rows import Header
from ._records import Origin, Records
from ._rows import Body, read_body
from ._shapes import stacked, summed
from ._sources import cell_text


@dataclass(frozen=True)
class Request:
    """How to read. `joined` says that other tables come with this one."""

    choices: Choices
    date: np.datetime64 | None
    strict: bool
    joined: bool


def _check_unique(cells: Cells, values: np.ndarray) -> None:
    again = pd.Series(values, dtype=values.dtype).duplicated().to_numpy() & ~is_blank(values)
    if again.any():
        row = int(again.argmax())
        first = cells.lines[int((values == values[row]).argmax())]
        shown = quoted(cell_text(cells.distinct[cells.codes[row]]))
        raise cells.error_at(row, f"{shown} is also on line {first}")


def _note_unused(header: Header, body: Body) -> tuple[str, ...]:
    taken = header.match.taken
    if header.grid.guessed_encoding:
        body.notes.append("not UTF-8, so read as cp1252; use --encoding if names look wrong")
    unused = [name for i, name in enumerate(header.cells) if name and i not in taken]
    if unused and header.match.layout.others == "ignore":
        body.notes.append(f"did not use {listing([quoted(name) for name in unused])}")
    for position, name in enumerate(header.cells):
        if not name and position not in taken and (lines := body.filled_lines(position)):
            body.notes.append(
                f"did not use column {position + 1}, which has no header, on {lines_phrase(lines)}"
            )
    return tuple(unused) if header.match.layout.others == "ignore" else ()


def _reasons(fields: list[Field], body: Body) -> np.ndarray:
    """What is wrong with each row, or ""."""
    reasons = np.full(len(body.lines), "", object)
    for cells in [cells for found in fields for cells in found.cells if cells.faults][::-1]:
        bad = cells.bad_rows()
        problems = [
            f"column {cells.header!r}: {cells.faults[n]}" for n in cells.codes[bad].tolist()
        ]
        reasons[bad] = problems
    reasons[np.searchsorted(body.lines, list(body.faults))] = list(body.faults.values())
    return reasons


def _code_advice(fields: list[Field]) -> str:
    """Every unknown code, and how to give its meaning."""
    for cells in (found.cells[0] for found in fields if found.column.kind == "text"):
        if cells.column.codes and cells.faults:
            codes = [quoted(cell_text(cells.distinct[number])) for number in cells.faults]
            known = [meaning for meaning in dict.fromkeys(cells.column.codes.values()) if meaning]
            return (
                f". Say what {listing(codes, 20)} in {cells.header!r} "
                f"mean{'s' if len(codes) == 1 else ''}, with --code TEXT=MEANING; the meanings are "
                f"{listing(known)}. Or leave the column out, with --column {cells.column.name}=none"
            )
    return ""


def _fault(line: int, reason: str) -> str:
    return f"line {line}{',' if reason.startswith('column ') else ':'} {reason}"


def _title(header: Header, found: Field) -> str:
    titles = [cells.header for cells in found.cells]
    if found.positions[0] in header.match.steps:
        return f"{titles[0]} to {titles[-1]}"
    return " + ".join(titles)


def _reading(header: Header, fields: list[Field]) -> str:
    """Which header fed each column, and in what unit."""
    found = []
    for one in (one for one in fields if one.column.name in header.match.positions):
        unit = one.units[0] or one.column.unit
        found.append(
            f"{one.column.name} from {_title(header, one)!r} {f'in {unit}' if unit else ''}"
        )
    listed = ", ".join(map(str.strip, found))
    return f"{header.grid.source}: read as {header.match.layout.name}, with {listed}"


def read_records(header: Header, request: Request) -> Records:
    """The table under a complete header."""
    layout, source, body = header.match.layout, header.grid.source, read_body(header)
    converter = Converter(header, body, request.choices, request.joined or request.date is not None)
    unused = _note_unused(header, body)
    fields = converter.convert()

    values, wide = {}, [found for found in fields if found.positions[0] in header.match.steps]
    for found in (found for found in fields if found not in wide):
        name = found.column.name
        values[name] = (
            summed(found, body, request.date) if name in header.match.summed else found.values[0]
        )
        if found.column.unique:
            _check_unique(found.cells[0], values[name])
        if found.words is not None:
            values[f"{name}_code"] = found.words
    frame, lines = pd.DataFrame(values, index=range(len(body.lines))), np.array(body.lines)

    wanted = np.ones(len(frame), bool)
    if request.date is not None and layout.dated_by in values:
        wanted = ~(values[layout.dated_by] > request.date)
        if not wanted.all():
            day = request.date.astype("datetime64[D]")
            body.notes.append(f"ignored {(~wanted).sum():,} of its rows, which are after {day}")
    reasons = _reasons(fields, body)
    bad, set_aside = wanted & (reasons != ""), None
    if count := int(bad.sum()):
        faults = [*map(_fault, lines[bad][:8], reasons[bad][:8])]
        if request.strict or layout.whole or too_many(count, int(wanted.sum())):
            more = f" ({count:,} of {wanted.sum():,} rows have a bad cell)" if count > 1 else ""
            raise ModelError(f"{source}, {faults[0]}{more}{_code_advice(fields)}")
        more = f"; and {count - len(faults):,} more" if count > len(faults) else ""
        body.notes.insert(0, f"set aside {'; '.join(faults)}{more}{_code_advice(fields)}")
        set_aside = frame[bad].assign(reason=reasons[bad]).set_axis(lines[bad])

    frame = frame[wanted & ~bad]
    if wide:
        frame = stacked(frame, header, wide, request.choices)
    columns = {column.name: column for column in layout.columns}
    whole = [n for n, c in columns.items() if n in frame and c.kind == "integer" and not c.blanks]
    return Records(
        frame.astype(dict.fromkeys(whole, np.int64)).set_axis(lines[frame.index]),
        layout.name,
        source,
        {found.column.name: _title(header, found) for found in fields},
        tuple(f"{source}: {note}" for note in body.notes),
        units={found.column.name: found.units[0] for found in fields if found.units[0]},
        unused=unused,
        set_aside=set_aside,
        _origin=Origin(columns, (_reading(header, fields),)),
    )
