"""Matching a row of headers to a layout."""

import functools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..._core import units
from ._layout import Column, Layout, factor
from ._titles import Title, key, name_and_unit, without_remarks

POSITION = re.compile(r"#(\d{1,5})(?::(.*))?", re.DOTALL)  # "#7", or "#7:Milk" to check it too
NO_COLUMN = "none"

# Ranks from worse ways of matching begin here.
_LOWER_ROW, _UPPER_ROW, _WRONG_UNIT = 1000, 2000, 3000
# Above "Weight" or "Date", these make it another thing's.
_ANOTHERS = re.compile(r"\b(target|standard|objective|goal|prev|305|life|birth|dam|sire)", re.I)
_LETTER = re.compile(r"[^\W\d_]")
_NUMBERED = re.compile(r"(\D*)(\d{1,3})(\D*)")
_STEP_UNITS = {"d": "days", "day": "days", "days": "days"} | dict.fromkeys(
    ("w", "wk", "wks", "week", "weeks"), "weeks"
)


@dataclass
class Match:
    """Where a layout's columns are.

    A column has several `positions` if it is `summed`, if they have `steps` (the number and unit
    in each header of a wide table), or else if headers tie. `units` are those that only a second
    row of headers gives, and `chosen` the columns that were found as the user said.
    """

    layout: Layout
    positions: dict[str, list[int]] = field(default_factory=dict)
    summed: set[str] = field(default_factory=set)
    steps: dict[int, tuple[int, str]] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    chosen: set[str] = field(default_factory=set)
    missing: tuple[Column, ...] = ()
    uses_upper_row: bool = False

    @property
    def taken(self) -> set[int]:
        return {position for found in self.positions.values() for position in found}


@functools.lru_cache(maxsize=1024)
def _names(column: Column) -> list[str]:
    return [key(name) for name in (column.name, *column.aliases)]


@functools.lru_cache(maxsize=1024)
def _part_spellings(column: Column) -> dict[str, str]:
    return {
        text: word
        for word in map(key, column.parts)
        for name in ("", *_names(column))
        for text in (name + word, word + name)
    }


def _worded(titles: Sequence[Title], taken: set[int]) -> Iterator[tuple[int, Title]]:
    """The free titles that could be names. Most rows that are tried are records, of figures."""
    free = ((position, title) for position, title in enumerate(titles) if position not in taken)
    return ((position, title) for position, title in free if _LETTER.search(title.text))


def _text_rank(header: str, column: Column, names: list[str]) -> int | None:
    """0 for the column's name, then its aliases in order; None for another column's header."""
    if key(header) in names:
        return names.index(key(header))
    bare, unit = name_and_unit(header, column)
    if key(bare) not in names or (unit and not column.unit):
        return None
    if not unit or factor(unit, column) is not None:
        return names.index(key(bare))
    # A last resort, to be refused for its unit. Fat in kg is no optional column of fat in %.
    return _WRONG_UNIT if column.required or not units.kind(unit) else None


def _rank(title: Title, column: Column, names: list[str]) -> int | None:
    rank = _text_rank(title.text, column, names)
    if rank is not None or not (title.upper and title.lower):
        return rank
    lower_serves = (title.spans or column.required) and not _ANOTHERS.search(title.upper)
    if lower_serves and (rank := _text_rank(title.lower, column, names)) is not None:
        return _LOWER_ROW + rank
    upper_serves = column.required or not without_remarks(title.lower)
    if upper_serves and (rank := _text_rank(title.upper, column, names)) is not None:
        return _UPPER_ROW + rank
    return None


def _named(titles: Sequence[Title], wanted: str) -> list[int]:
    """The positions that a header or a number stands for."""
    ways = (
        lambda title: title.text == wanted,
        lambda title: key(title.text) == key(wanted) != "" and not POSITION.fullmatch(wanted),
        lambda title: wanted in (title.upper, title.lower),
    )
    for way in ways:
        if found := [position for position, title in enumerate(titles) if way(title)]:
            return found
    if (number := POSITION.fullmatch(wanted)) and 1 <= int(number[1]) <= len(titles):
        position = int(number[1]) - 1
        if number[2] is None or key(number[2]) == key(titles[position].text):
            return [position]
    return []


def _take_choice(found: Match, titles: Sequence[Title], name: str, wanted: str) -> None:
    positions = _named(titles, wanted)
    if not positions and "+" in wanted:
        terms = [_named(titles, term.strip()) for term in wanted.split("+")]
        if all(len(term) == 1 for term in terms):
            positions = [term[0] for term in terms]
            found.summed.add(name)
    if positions:
        found.positions[name] = positions
        found.chosen.add(name)
        found.uses_upper_row |= any(
            titles[p].upper and key(titles[p].lower) != key(wanted) and not POSITION.match(wanted)
            for p in positions
        )


def _parts(titles: Sequence[Title], column: Column, taken: set[int]) -> list[int]:
    """The columns that sum to this one: "Milk AM" and "Milk PM", or "AM" and "PM"."""
    words = {
        position: _part_spellings(column).get(key(name_and_unit(title.text, column)[0]))
        for position, title in (_worded(titles, taken) if column.parts else ())
    }
    found = [position for position, word in words.items() if word]
    return found if len({words[position] for position in found}) == len(found) > 1 else []


def _step(title: Title, column: Column, across: Column, implied: bool) -> tuple[int, str] | None:
    """The number in a header such as "BW d7" or "BA3", and its unit.

    If the column is `implied`, "Day 7" will do.
    """
    bare, unit = name_and_unit(title.text, column)
    if units.kind(unit) and factor(unit, column) is None:
        return None
    if not (parts := _NUMBERED.fullmatch(bare)):
        return None
    words = [key(word) for word in re.findall(r"[^\W_]+", f"{parts[1]} {parts[3]}")]
    fillers = {"at", "of", across.name[0], *_names(across), *(_STEP_UNITS if across.unit else ())}
    stub = "".join(word for word in words if word not in fillers)
    if stub in _names(column) or (implied and words and not stub):
        return int(parts[2]), next((_STEP_UNITS[w] for w in words if w in _STEP_UNITS), "")
    return None


def _take_spread(found: Match, titles: Sequence[Title], column: Column) -> None:
    columns, taken = found.layout.columns, found.taken
    across = next(other for other in columns if other.name == column.across)
    implied = column is next(other for other in columns if other.across)
    steps = {
        position: step
        for position, title in _worded(titles, taken)
        if (step := _step(title, column, across, implied))
    }
    if len(steps) > 1:
        found.positions[column.name] = list(steps)
        found.steps |= steps
        found.uses_upper_row |= any(titles[position].upper for position in steps)


def _take_names(found: Match, titles: Sequence[Title], columns: Sequence[Column]) -> None:
    claims, worded = [], list(_worded(titles, set()))
    for column in columns:
        names = _names(column)
        # A name without letters, such as a year, can only be matched as it is.
        for position, title in worded if _LETTER.search(column.name) else enumerate(titles):
            if (rank := _rank(title, column, names)) is not None:
                # Of names that differ only in punctuation, the one that is spelt so.
                claims.append((rank, position, title.text != column.name, column.name))

    def grant(ranks: range) -> None:
        best, taken = dict.fromkeys(found.positions, -1), found.taken
        for rank, position, _, name in sorted(claims):
            if rank in ranks and position not in taken and best.setdefault(name, rank) == rank:
                found.positions.setdefault(name, []).append(position)
                taken.add(position)
                title = titles[position]
                found.uses_upper_row |= bool(title.upper) and not _LOWER_ROW <= rank < _UPPER_ROW
                if _UPPER_ROW <= rank < _WRONG_UNIT:
                    found.units[position] = without_remarks(title.lower.strip("()[]"))

    grant(range(_LOWER_ROW))
    for column in columns:
        if column.name not in found.positions and (parts := _parts(titles, column, found.taken)):
            found.positions[column.name] = parts
            found.summed.add(column.name)
            found.uses_upper_row |= any(titles[position].upper for position in parts)
        if column.name not in found.positions and column.across:
            _take_spread(found, titles, column)
    grant(range(_LOWER_ROW, 2 * _WRONG_UNIT))


def match(
    titles: Sequence[Title], layout: Layout, chosen: Mapping[str, str], loose: Collection[str] = ()
) -> Match:
    """Find each column under the header `chosen` for it, else under its name or an alias.

    A `loose` choice may be meant for another file. It is passed over if its header is absent, or
    is the name of another column here.
    """
    found, free, absent = Match(layout), [], set()
    for column in layout.columns:
        wanted = chosen.get(column.name)
        if wanted is not None and column.name in loose:
            others = (other for other in layout.columns if other is not column)
            if not column.required and any(key(wanted) in _names(other) for other in others):
                wanted = None
        if wanted is not None:
            _take_choice(found, titles, column.name, wanted)
        if column.name in found.positions:
            continue
        if wanted == NO_COLUMN:
            found.chosen.add(column.name)
        elif wanted is None or column.name in loose:
            free.append(column)
        else:
            absent.add(column.name)
    _take_names(found, titles, free)

    present = [column for column in layout.columns if column.name in found.positions]
    served = {*found.positions, *(column.instead_of for column in present)}
    served |= {c.across for c in present if found.positions[c.name][0] in found.steps}
    found.missing = tuple(
        column
        for column in layout.columns
        if column.name in absent or (column.required and column.name not in served)
    )
    return found
