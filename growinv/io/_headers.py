"""Matching a row of headers to a layout."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from . import _units
from ._layout import Column, Layout

_BRACKETED = re.compile(r"(.*\S)\s*[(\[](?:in )?([^()\[\]]+)[)\]]\W*")
_SUFFIXED = re.compile(r"(.*?\w)[\s_,.-]+(?:in[ _])?([^\s_,.-]+(?:[ _]per[ _]\w+)?)\W*")


@functools.lru_cache(maxsize=4096)
def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", header).casefold()
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


@functools.lru_cache(maxsize=4096)
def _name_and_unit(header: str) -> tuple[str, str]:
    header = " ".join(header.split())
    match = len(header) < 100 and (_BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header))
    return (match[1], match[2]) if match else (header, "")


def header_unit(header: str, column: Column) -> str:
    """The unit that a header states, as in "Milk (lb)" or "milk_lb"; "" if none."""
    unit = _name_and_unit(header)[1]
    if not unit or not column.unit or key(header) == key(column.name):
        return ""
    if _units.factor(unit, column) is not None:
        return unit
    # A last word such as "day" in "milk per day" is part of the name.
    is_part = key(header) in map(key, column.aliases) or _units.kind(unit) == "time"
    return unit if _units.kind(unit) and not is_part else ""


def _rank(header: str, column: Column) -> int | None:
    """0 for the column's name, then its aliases in order; None for another column's header."""
    names = [key(name) for name in (column.name, *column.aliases)]
    if key(header) in names:
        return names.index(key(header))
    bare = key(_name_and_unit(header)[0])
    if bare not in names or not (unit := header_unit(header, column)):
        return None
    if _units.factor(unit, column) is not None:
        return names.index(bare)
    return len(names) if column.required else None  # a last resort, to be refused for its unit


@dataclass(frozen=True)
class Match:
    """The positions of a layout's columns in a row; more than one where headers tie."""

    layout: Layout
    positions: Mapping[str, list[int]]
    missing: tuple[Column, ...]


def match(headers: Sequence[str], layout: Layout, chosen: Mapping[str, str]) -> Match:
    """Find each column under the header `chosen` for it, else under its name or an alias."""
    claims = []
    for column in layout.columns:
        wanted = chosen.get(column.name)
        for position, header in enumerate(headers):
            if not header:
                continue
            if wanted is None:
                rank = _rank(header, column)
            else:
                rank = -2 if header == wanted else -1 if key(header) == key(wanted) else None
            if rank is not None:
                # Of names that differ only in punctuation, the one that is spelt so.
                claims.append((rank, position, header != column.name, column.name))
    positions: dict[str, list[int]] = {}
    best: dict[str, int] = {}
    taken = set()
    for rank, position, _, name in sorted(claims):
        if position not in taken and best.setdefault(name, rank) == rank:
            positions.setdefault(name, []).append(position)
            taken.add(position)
    needed = (column for column in layout.columns if column.required or column.name in chosen)
    return Match(layout, positions, tuple(c for c in needed if c.name not in positions))
