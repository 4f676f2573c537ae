"""What a `Hierarchy` has been told, checked and in compact form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import Array, real_array, row_scales
from .._core.errors import ModelError
from .._kernels.mdp.encode import Encoder
from ._matrices import Compressed, Encoded, as_matrix, compress, encode, is_sparse


class Link(NamedTuple):
    """Probabilities of reaching `target`: the Kronecker product of `outer` and `inner`."""

    target: Group
    outer: Compressed
    inner: Encoded
    inner_columns: int


class Move(NamedTuple):
    """The transitions of some `rows` of a group (None: all), and what makes each sum to 1."""

    links: list[Link]
    rows: Array | None
    terms_per_row: Array
    n_terms: int
    scales: Array | None
    width: int


@dataclass(eq=False)
class Action:
    move: Move
    reward: Array | float = 0.0
    duration: Array = field(default_factory=lambda: np.zeros(1))
    quantities: dict[str, Array] = field(default_factory=dict)


@dataclass(eq=False)
class Group:
    """A stage, or a set of chance nodes."""

    number: int
    size: int
    first: int
    labels: dict[str, Array]
    is_chance: bool = False
    actions: dict[int, Action] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        shared = ", ".join(f"{key}={value}" for key, value in self.labels.items() if not value.ndim)
        kind = "chance node" if self.is_chance else "stage"
        return f"{kind} {self.number}" + (f" ({shared})" if shared else "")

    def targets(self) -> list[Group]:
        links = (link for action in self.actions.values() for link in action.move.links)
        return list(dict.fromkeys(link.target for link in links if link.outer.columns.size))


@dataclass(eq=False)
class Draft:
    encoder: Encoder
    actions: list[str]
    actions_fixed: bool
    stages: list[Group] = field(default_factory=list)
    chances: list[Group] = field(default_factory=list)
    quantities: dict[str, None] = field(default_factory=dict)
    n_states: int = 0
    n_pairs: int = 0
    n_terms: int = 0

    @property
    def n_bytes(self) -> int:
        """Roughly the peak of building and solving."""
        return (
            60 * self.n_states + (48 + 16 * len(self.quantities)) * self.n_pairs + 16 * self.n_terms
        )

    def action_number(self, name: str) -> int:
        if not isinstance(name, str):
            raise ModelError(f"an action's name must be text, not {name!r}")
        if name not in self.actions:
            if self.actions_fixed:
                raise ModelError(f"action {name!r} is not one of {', '.join(self.actions)}")
            self.actions.append(name)
        return self.actions.index(name)


def _factors(value: Any, n_rows: int, n_columns: int, name: str) -> tuple[Any, Any]:
    """An outer and an inner matrix whose Kronecker product is `value`."""
    one = np.ones((1, 1))
    if isinstance(value, tuple) and any(is_sparse(part) or np.ndim(part) == 2 for part in value):
        *leading, inner = (
            as_matrix(part if is_sparse(part) or np.ndim(part) else [[part]], name)
            for part in value
        )
        outer = leading[0] if leading else one
        for part in leading[1:]:
            if is_sparse(outer) or is_sparse(part):
                from scipy.sparse import kron

                outer = kron(outer, part, format="csr")
            else:
                outer = np.kron(outer, part)
        return outer, inner
    array = value if is_sparse(value) else real_array(name, value)
    if array.ndim >= 2 or is_sparse(array):
        return one, as_matrix(array, name)
    if n_columns == 1 and array.shape in ((), (1,), (n_rows,)):
        return np.broadcast_to(array, n_rows)[:, None], one
    if array.shape != (n_columns,):
        raise ModelError(
            f"{name} have shape {array.shape}; expected a row of {n_columns}, or a matrix of shape "
            f"{(n_rows, n_columns)}"
        )
    return np.ones((n_rows, 1)), array[None]


def _outer(matrix: Any, name: str) -> tuple[Compressed, Array]:
    """A checked copy of an outer factor, and its row sums."""
    starts, columns, weights, n_columns = compress(matrix)
    if is_sparse(matrix):
        if starts[0] != 0 or (np.diff(starts) < 0).any() or starts[-1] > columns.size:
            raise ModelError(f"{name} are not a valid sparse matrix")
        columns, weights = columns[: starts[-1]], weights[: starts[-1]]
        if ((columns < 0) | (columns >= n_columns)).any():
            raise ModelError(f"{name} have a column outside the range 0 to {n_columns - 1}")
        kept = weights != 0
        starts = np.append(0, np.cumsum(kept))[starts]
        columns, weights = columns[kept].astype(np.int64), weights[kept]
    row = np.repeat(np.arange(starts.size - 1), starts[1:] - starts[:-1])
    if weights.size and not 0 < weights.min() <= weights.max() < np.inf:
        at = np.argmin((weights > 0) & (weights < np.inf))
        raise ModelError(f"{name} include {weights[at]}, in row {row[at]}")
    sums = np.bincount(row, weights, starts.size - 1)
    return Compressed(starts, columns, weights, n_columns), sums


def move(
    encoder: Encoder,
    source: Group,
    targets: Sequence[tuple[Group, Any]],
    rows: Array | None,
    what: str,
) -> Move:
    links, width = [], 0
    sums, terms_per_row = np.zeros(source.size), np.zeros(source.size, np.int64)
    for target, probabilities in targets:
        name = f"the probabilities from {what} to {target.name}"
        outer, inner = _factors(probabilities, source.size, target.size, name)
        shape = (outer.shape[0] * inner.shape[0], outer.shape[1] * inner.shape[1])
        if shape != (source.size, target.size):
            raise ModelError(f"{name} have shape {shape}; expected {(source.size, target.size)}")
        compressed, own = compress(inner), None
        outer, outer_sums = _outer(outer, name)
        if target is source and inner.shape[0] == source.size and outer_sums[0] == 1:
            own = np.arange(source.size, dtype=np.int32)
        encoded = encode(encoder, compressed, None, own, partial("row {1} of {0}".format, name))
        links.append(Link(target, outer, encoded, inner.shape[1]))
        outer_terms = outer.starts[1:] - outer.starts[:-1]
        inner_terms = encoded.first_term[1:] - encoded.first_term[:-1]
        with np.errstate(invalid="ignore", over="ignore"):  # refused below, by the sum
            sums += (outer_sums[:, None] * encoded.sums).ravel()
        terms_per_row += (outer_terms[:, None] * inner_terms).ravel()
        width += int(outer_terms.max() * (compressed.starts[1:] - compressed.starts[:-1]).max())
    if rows is not None:
        sums, terms_per_row = sums[rows], terms_per_row[rows]
    scales = row_scales(
        sums, lambda at: f"{what}, in its state {at if rows is None else rows[at]},"
    )
    return Move(
        links, rows, terms_per_row.astype(np.int32), int(terms_per_row.sum()), scales, width
    )
