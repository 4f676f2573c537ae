"""Choices of a post-decision state, and a Kronecker product after it, compiled into a structure.

Think of the values as a tensor with an axis for each factor. The expectation takes one axis at a
time, in a layer of chance nodes, and moves it to the front so that the next one lies in a row. A
factor that leaves nothing to chance only renumbers its axis, and needs no layer.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import MOST_ITEMS, Array, real_array, row_scales
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.mdp.encode import Encoder, shifted
from .._kernels.mdp.rows import TERM, Rows
from ._matrices import Encoded, as_matrix, compress, encode, is_sparse

_PAIRS_PER_NODE = 2  # the fewest at which the last layer pays; below it, pairs take its rows


def _is_a_row(item: Any) -> bool:
    return not is_sparse(item) and real_array("transitions[0]", item).ndim == 1


def checked_factors(transitions: Any) -> dict[str, Any]:
    """The matrices, by the names that messages give them."""
    if isinstance(transitions, tuple) and not transitions:
        raise ModelError("transitions is empty; expected a matrix, or a tuple of matrices")
    if not isinstance(transitions, tuple) or _is_a_row(transitions[0]):
        return {"transitions": as_matrix(transitions, "transitions")}
    names = [f"transitions[{at}]" for at in range(len(transitions))]
    return {name: as_matrix(matrix, name) for name, matrix in zip(names, transitions, strict=True)}


def _encoded(encoder: Encoder, name: str, matrix: Any, stride: int = 1) -> Encoded:
    """The rows, checked and rescaled, with their columns `stride` apart."""
    rows = compress(matrix)
    if stride > 1:
        spread = rows.columns.astype(np.int64) * stride
        rows = rows._replace(starts=rows.starts.astype(np.int64), columns=spread)
        rows = rows._replace(n_columns=rows.n_columns * stride)
    found = encode(encoder, rows, None, None, lambda row: f"row {row} of {name}")
    if (scales := row_scales(found.sums, lambda row: f"row {row} of {name}")) is not None:
        found.terms["weight"] *= np.repeat(scales, np.diff(found.first_term))
    return found


def _sure_columns(name: str, matrix: Any) -> Array | None:
    """Each row's column, if every row has only one. It checks the matrix, too."""
    encoder = Encoder(matrix.shape[0])
    terms = _encoded(encoder, name, matrix).terms
    return terms["base"].astype(np.int64) if encoder.width == 1 else None


class _Layer(NamedTuple):
    """Its node (row, other) has that `row` of `rows`, moved by `shifts[other]`."""

    axis: int
    rows: Encoded
    shifts: Array

    @property
    def size(self) -> int:
        return self.rows.sums.size * self.shifts.size

    def terms(self, nodes: Array) -> tuple[Array, Array]:
        return shifted(self.rows.first_term, self.rows.terms, self.shifts, nodes)


class Product:
    """The layers of a Kronecker product."""

    def __init__(self, factors: dict[str, Any]) -> None:
        self._shapes = [matrix.shape for matrix in factors.values()]
        self.n_states = math.prod(shape[1] for shape in self._shapes)
        self.n_rows = math.prod(shape[0] for shape in self._shapes)
        self._factors = factors

    def _plan(self) -> None:
        """Find the layers, and the `order` and `sizes` of the axes after them all."""
        factors = list(self._factors.items())
        self._sure = [_sure_columns(*factor) for factor in factors]
        self._order, self._sizes = list(range(len(factors))), [n for _, n in self._shapes]
        self._encoder, self._layers = Encoder(max(n for n, _ in self._shapes)), []
        first = 0  # the node at which the tensor begins
        for axis in reversed(range(len(factors))):
            if self._sure[axis] is not None:
                continue
            place = self._order.index(axis)
            sizes = [self._sizes[other] for other in self._order]
            outer, inner = math.prod(sizes[:place]), math.prod(sizes[place + 1 :])
            if first + math.prod(sizes) + self._shapes[axis][0] * outer * inner > MOST_ITEMS:
                raise ModelError(f"the product with {factors[axis][0]} has too many rows")
            shifts = first + np.add.outer(np.arange(outer) * sizes[place] * inner, np.arange(inner))
            rows = _encoded(self._encoder, *factors[axis], inner)
            self._layers.append(_Layer(axis, rows, shifts.ravel().astype(np.int32)))
            first += math.prod(sizes)
            self._order.insert(0, self._order.pop(place))
            self._sizes[axis] = self._shapes[axis][0]

    def _places(self, rows: Array) -> Array:
        """Where rows of the product lie in the last tensor."""
        place, below = np.zeros(rows.size, np.int32), self.n_rows
        for axis, sure in enumerate(self._sure):
            below //= self._shapes[axis][0]
            digit = rows // below % self._shapes[axis][0]
            later = self._order[self._order.index(axis) + 1 :]
            stride = math.prod(self._sizes[other] for other in later)
            place += (digit if sure is None else sure.take(digit)) * stride
        return place

    def compile(self, after: Array, first_pair: Array) -> dict[str, Any]:
        """The parts of a `Structure` whose pairs lead to these rows of the product."""
        self._plan()
        layers, n_pairs = list(self._layers), after.size
        if self.n_rows <= n_pairs:
            places = self._places(np.arange(self.n_rows)).take(after)
        else:
            places = self._places(after)
        inlined = layers.pop() if layers and _PAIRS_PER_NODE * layers[-1].size > n_pairs else None
        n_chances = sum(layer.size for layer in layers)
        n_terms = sum(float(layer.rows.terms.size) * layer.shifts.size for layer in layers)
        if inlined:
            n_terms += n_pairs * float(np.diff(inlined.rows.first_term).max())
        if n_terms + n_pairs > MOST_ITEMS:
            raise ModelError(f"a model of {n_terms:,.0f} blocks of probabilities is too large")
        require_memory(32 * n_terms + 40.0 * n_chances, "the compiled model")

        parts = [inlined.terms(places)] if inlined else []
        parts += [layer.terms(np.arange(layer.size, dtype=np.int32)) for layer in layers]
        first_term, terms = _joined(parts)
        if layers and not inlined:
            places += self.n_states + n_chances - layers[-1].size
        chances = n_pairs + np.arange(1, n_chances + 1, dtype=np.int32)
        first_pair, pool = np.append(first_pair, chances), self._encoder.blocks().copy()
        direct = None if inlined else places
        return {
            "rows": Rows(self.n_states, first_pair, first_term, terms, pool, after=direct),
            "first_pair": first_pair,
            "width": max(self._encoder.width, 1),
            "chance_depth": len(layers),
        }


def _joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    if len(parts) == 1:
        return parts[0]
    pointers, terms, count = [np.zeros(1, np.int32)], [np.empty(0, np.uint8)], 0
    for first_term, part in parts:
        pointers.append(first_term[1:] + count)
        terms.append(part.view(np.uint8))
        count += part.size
    return np.concatenate(pointers), np.concatenate(terms).view(TERM)
