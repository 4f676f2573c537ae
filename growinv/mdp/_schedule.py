"""The renewal order: a cut through every cycle, and levels that depend only on lower ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from .._core.checks import Array
from .._kernels.mdp import ordering
from .._kernels.mdp.rows import Rows

SMALL_CUT = 32  # no smaller one is worth another search


class Schedule(NamedTuple):
    """The nodes by level, and where each level starts. Level 0 is the cut.

    `fours` flags each four of the nodes that are alike enough to be backed up together.
    """

    nodes: Array
    levels: Array
    fours: Array | None

    @property
    def cut(self) -> Array:
        return self.nodes[: self.levels[1]]


class Graph(Protocol):
    """What the search needs of a `Structure`."""

    rows: Rows
    n_states: int
    cut_guesses: tuple[Array, ...]

    @property
    def n_nodes(self) -> int: ...


def _guesses(structure: Graph, limit: int) -> Iterator[Array]:
    yield from structure.cut_guesses
    yield np.empty(0, np.int32)

    # A calendar: every cycle passes through each season, so cut the smallest.
    root = next((int(guess[0]) for guess in structure.cut_guesses), structure.n_states - 1)
    period, steps = ordering.find_period(structure.rows, root)
    if period > 1:
        season = np.where(steps < 0, period, steps % period)[: structure.n_states]
        smallest = np.bincount(season, minlength=period)[:period].argmin()
        yield np.flatnonzero(season == smallest)

    returned_to = np.zeros(structure.n_nodes, np.uint8)
    if ordering.mark_returns(structure.rows, returned_to, limit):
        yield np.flatnonzero(returned_to)


def find_schedule(structure: Graph, limit: int, added: int) -> Schedule | None:
    """A schedule with a small cut, from a few guesses; None if no cut is within `limit`.

    A guess is given up once over `added` nodes have been added to it.
    """
    best = None
    for guess in _guesses(structure, min(limit, added)):
        if guess.size > limit:
            continue
        most = min(limit, guess.size + added)
        level = ordering.find_levels(structure.rows, guess.astype(np.int32), most)
        if level is not None:
            best = level
            size = level.size - int(np.count_nonzero(level))
            limit = size // 2  # a later guess is a blinder one, and must be much smaller to count
            if size <= SMALL_CUT:
                break
    if best is None:
        return None
    nodes, levels = ordering.sort_by_level(best, int(best.max()) + 1)
    return Schedule(nodes, levels, structure.rows.fours(nodes, levels))
