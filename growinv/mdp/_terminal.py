"""The values that a caller gives to absorbing states under `Total`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._core.checks import Array, amounts, real_array
from .._core.errors import ModelError
from ._bellman import Bellman
from ._structure import Structure


def _sure_state(structure: Structure, pairs: Array) -> Array:
    """The one state that each pair leads to, or -1."""
    rows = structure.matrix(pairs)
    node = np.where(np.diff(rows.indptr) == 1, rows.indices[rows.indptr[:-1]], -1)
    if (chance := node >= structure.n_states).any():
        node[chance] = _sure_state(structure, structure.first_pair[node[chance]])
    return node


def terminal_values(bellman: Bellman, terminal: Any) -> Array:
    """A value per node: the caller's at absorbing states, and 0 elsewhere."""
    structure = bellman.structure
    n_states = structure.n_states
    idle = np.flatnonzero(bellman.reward == 0)
    stays = _sure_state(structure, idle) == structure.owner[idle]
    moves = bellman.reward > -np.inf
    moves[idle[stays]] = False
    absorbing = ~np.logical_or.reduceat(moves, structure.first_pair[:n_states])

    given = real_array("terminal", terminal)
    if given.shape not in ((n_states,), (absorbing.sum(),)):
        raise ModelError(
            f"terminal has shape {given.shape}; the model has {n_states} states, of which "
            f"{absorbing.sum()} are absorbing"
        )
    states = np.arange(n_states) if given.size == n_states else np.flatnonzero(absorbing)
    values = np.zeros(structure.n_nodes)
    values[states] = amounts(
        "terminal", given, states.size, lambda at: structure.name_state(states[at])
    )
    misplaced = np.flatnonzero(~absorbing & (values[:n_states] != 0))
    if misplaced.size:
        raise ModelError(
            f"{structure.name_state(misplaced[0])} has a terminal value but is not absorbing"
        )
    return values


def with_terminal_rewards(bellman: Bellman, terminal: Array) -> Bellman:
    """The problem in which a terminal value is a reward for entering its state."""
    owner = bellman.structure.owner[: bellman.structure.n_pairs]
    entering = np.where(terminal[owner] != 0, 0.0, bellman.expected(terminal.copy()))
    return replace(bellman, reward=bellman.reward + entering)
