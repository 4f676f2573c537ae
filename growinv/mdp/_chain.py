"""The Markov chain of one policy: its closed classes, values and limiting probabilities."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._core.checks import Array
from ._estimate import Singular
from ._leaving import GOOD, Leaving, row_numbers
from ._linear import ALWAYS_DENSE, System


def highest_in_each(groups: Array, values: Array) -> Array:
    """For each group from 0 on, the first place of its highest value."""
    order = np.lexsort((-values, groups))
    return order[np.searchsorted(groups[order], np.arange(groups.max() + 1))]


def cut_off(matrix: sp.csr_array, leak: Array, nodes: Array) -> tuple[sp.csr_array, Array]:
    """The rows and leaks of a chain that ends at `nodes`."""
    goes_on = np.ones(leak.size, bool)
    goes_on[nodes] = False
    rows = matrix.copy()
    rows.data *= goes_on[row_numbers(rows)]
    rows.eliminate_zeros()
    return rows, np.where(goes_on, leak, 1.0)


class Chain:
    """`matrix` is square. Ordering the nodes by `rank` makes it nearly triangular."""

    def __init__(self, matrix: Any, rank: Array | None = None) -> None:
        self.matrix = matrix if isinstance(matrix, sp.csr_array) else sp.csr_array(matrix)
        self.size, self._rank = self.matrix.shape[0], rank

    @cached_property
    def classes(self) -> Array:
        """Each node's closed class, numbered by first node, or -1 if the node is transient."""
        count, part = connected_components(self.matrix, connection="strong")
        source = np.repeat(part, np.diff(self.matrix.indptr))
        closed = np.ones(count, bool)
        closed[source[source != part[self.matrix.indices]]] = False
        first = np.full(count, self.size)
        np.minimum.at(first, part, np.arange(self.size))
        return np.where(closed, np.searchsorted(np.sort(first[closed]), first), -1)[part]

    @cached_property
    def recurrent(self) -> Array:
        return np.flatnonzero(self.classes >= 0)

    @cached_property
    def references(self) -> Array:
        """The first node of each closed class."""
        return self.recurrent[np.unique(self.classes[self.recurrent], return_index=True)[1]]

    def stationary(self) -> tuple[Array, float]:
        """Limiting probabilities, which sum to 1 in each closed class; and their error bound."""
        nodes, result = self.recurrent, np.zeros(self.size)
        matrix = self.matrix if nodes.size == self.size else self.matrix[nodes][:, nodes]
        classes, rank = self.classes[nodes], None if self._rank is None else self._rank[nodes]
        closed, error = Leaving(matrix, np.zeros(nodes.size), rank), math.inf
        if not closed.exact:
            result[nodes], error = _quickly_stationary(matrix, classes, rank)
            if not error <= 10 * GOOD:
                closed.eliminate()
        if closed.exact:
            result[nodes], error = closed.stationary(classes), nodes.size * closed.rounding
        elif not result.any():
            raise Singular
        return result, error

    def absorption(self, start: Array) -> Array:
        """The chance of ending in each closed class, from the distribution `start`."""
        ending = cut_off(self.matrix, np.zeros(self.size), self.recurrent)
        entered = Leaving(*ending, self._rank).visits(start)[self.recurrent]
        return np.bincount(self.classes[self.recurrent], entered)


def _bordered(matrix: Any, column: Array, references: Array) -> Any:
    """I - P, with `column` added under each row's reference.

    That makes the reference's unknown the gain too. Unlike fixing that unknown, this is well
    conditioned however rarely the reference is visited.
    """
    n = column.size
    if n <= ALWAYS_DENSE:  # where SciPy's sparse overheads would dominate
        system = np.eye(n) - matrix.toarray()
        system[np.arange(n), references] += column
        return system
    return sp.eye_array(n) - matrix + sp.csr_array((column, references, np.arange(n + 1)), (n, n))


def _quickly_stationary(matrix: Any, classes: Array, rank: Array | None) -> tuple[Array, float]:
    """A residual proves nothing until it is multiplied by the steps back to a common node."""
    n, references = classes.size, np.unique(classes, return_index=True)[1]
    system = _bordered(matrix, np.ones(n), references[classes]).T
    try:
        order = None if rank is None else np.argsort(rank)
        shares = System(system, order).solve(np.bincount(references, minlength=n) * 1.0)
    except Singular:
        return np.zeros(n), math.inf
    shares = np.maximum(shares, 1e-300)
    shares /= np.bincount(classes, shares)[classes]
    returning = Leaving(*cut_off(matrix, np.zeros(n), highest_in_each(classes, shares)), rank)
    residual = np.abs(shares @ matrix - shares) + returning.rounding * shares
    return shares, 2 * float(np.bincount(classes, residual * returning.steps()).max())
