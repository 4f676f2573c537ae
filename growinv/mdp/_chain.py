"""The Markov chain of one policy: its closed classes, values and limiting probabilities."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._core.checks import Array
from .._core.errors import ModelError
from ._linear import ALWAYS_DENSE, System
from ._schedule import Schedule


class Chain:
    """`matrix` is square and stochastic."""

    def __init__(self, matrix: Any, schedule: Schedule | None = None) -> None:
        self._graph = sp.csr_array(matrix)
        self.size = self._graph.shape[0]
        self._small = self.size <= ALWAYS_DENSE  # where SciPy's sparse overheads would dominate
        self.matrix: Any = self._graph.toarray() if self._small else self._graph
        self._rank = None
        if schedule is not None:
            self._rank = np.empty(self.size, np.int32)
            self._rank[schedule.nodes] = np.arange(self.size)

    @cached_property
    def classes(self) -> Array:
        """Each node's closed class, numbered by first node, or -1 if the node is transient."""
        count, part = connected_components(self._graph, connection="strong")
        source = np.repeat(part, np.diff(self._graph.indptr))
        closed = np.ones(count, bool)
        closed[source[source != part[self._graph.indices]]] = False
        first = np.full(count, self.size)
        np.minimum.at(first, part, np.arange(self.size))
        return np.where(closed, np.searchsorted(np.sort(first[closed]), first), -1)[part]

    @cached_property
    def recurrent(self) -> Array:
        return np.flatnonzero(self.classes >= 0)

    @cached_property
    def transient(self) -> Array:
        return np.flatnonzero(self.classes < 0)

    @cached_property
    def references(self) -> Array:
        """The first node of each closed class."""
        return self.recurrent[np.unique(self.classes[self.recurrent], return_index=True)[1]]

    def _part(self, nodes: Array) -> Any:
        return self.matrix if nodes.size == self.size else self.matrix[nodes][:, nodes]

    def _system(self, nodes: Array, matrix: Any, transpose: bool = False) -> System:
        matrix = (np.eye(nodes.size) if self._small else sp.eye_array(nodes.size)) - matrix
        order = None if self._rank is None else np.argsort(self._rank[nodes])
        return System(matrix.T if transpose else matrix, order)

    def _border(self, column: Array, references: Any) -> Any:
        """`column` placed under each row's reference.

        Adding it to I - P makes the reference's unknown the gain too. Unlike fixing that unknown,
        this is well conditioned however rarely the reference is visited.
        """
        n = column.size
        if self._small:
            return column[:, None] * (np.arange(n) == np.reshape(references, (-1, 1)))
        return sp.csr_array(
            (column, np.broadcast_to(references, n).copy(), np.arange(n + 1)), (n, n)
        )

    @cached_property
    def _leaving(self) -> System:
        return self._system(self.transient, self._part(self.transient))

    def extend(self, values: Array, reward: Array | None = None) -> None:
        """Fill in the transient nodes of `values` = reward + P values."""
        if self.transient.size:
            values[self.transient] = 0
            right = self.matrix @ values if reward is None else self.matrix @ values + reward
            values[self.transient] = self._leaving.solve(right[self.transient])

    def steps_to_closure(self) -> float:
        """A bound on the expected number of steps before a closed class is entered."""
        steps = np.zeros(self.size)
        self.extend(steps, np.ones(self.size))
        fall = (steps - self.matrix @ steps)[self.transient].min(initial=1.0)
        fall -= 1e-15 * steps.max()
        return float(steps.max() / fall) if fall > 0 and steps.min() >= 0 else math.inf

    def single_values(
        self, reward: Array, measure: Array, factor: Array | None, reference: int
    ) -> tuple[Array, float]:
        """Values and one gain with: values = reward - gain * measure + factor * P values."""
        scale = measure.mean()
        matrix = self.matrix if factor is None else sp.diags_array(factor) @ self.matrix
        system = self._system(
            np.arange(self.size), matrix - self._border(measure / scale, reference)
        )
        values = system.solve(reward)
        return values, float(values[reference] / scale)

    def _closed_system(self, column: Array, transpose: bool = False) -> tuple[System, Array]:
        references = np.searchsorted(self.recurrent, self.references)
        border = self._border(column, references[self.classes[self.recurrent]])
        matrix = self._part(self.recurrent) - border
        return self._system(self.recurrent, matrix, transpose), references

    def average_values(self, reward: Array, measure: Array) -> tuple[Array, Array]:
        """Relative values, 0 at each class's reference, and each node's gain."""
        if self.references.size == 1:
            reference = int(self.references[0])
            values, gain = self.single_values(reward, measure, None, reference)
            return values - values[reference], np.full(self.size, gain)
        recurrent, classes = self.recurrent, self.classes[self.recurrent]
        scale = np.bincount(classes, measure[recurrent]) / np.bincount(classes)
        system, references = self._closed_system(measure[recurrent] / scale[classes])
        solved = system.solve(reward[recurrent])
        values, gains = np.zeros(self.size), np.zeros(self.size)
        values[recurrent] = solved - solved[references][classes]
        gains[recurrent] = (solved[references] / scale)[classes]
        self.extend(gains)
        self.extend(values, reward - gains * measure)
        return values, gains

    def _confirm(self, residual: Array) -> None:
        if not np.abs(residual).max() <= 1e-10:
            raise ModelError("the policy's chain mixes too slowly to find its long run accurately")

    def stationary(self) -> Array:
        """Limiting probabilities, which sum to 1 within each closed class."""
        system, references = self._closed_system(np.ones(self.recurrent.size), transpose=True)
        right, probabilities = np.zeros(self.recurrent.size), np.zeros(self.size)
        right[references] = 1
        probabilities[self.recurrent] = np.maximum(system.solve(right), 0)
        self._confirm(probabilities @ self.matrix - probabilities)
        self._confirm(np.bincount(self.classes[self.recurrent], probabilities[self.recurrent]) - 1)
        return probabilities

    def absorption(self, start: Array) -> Array:
        """The chance of ending in each closed class, from the distribution `start`."""
        visits = np.zeros(self.size)
        if self.transient.size:
            system = self._system(self.transient, self._part(self.transient), transpose=True)
            visits[self.transient] = np.maximum(system.solve(start[self.transient]), 0)
        entered = (start + visits @ self.matrix)[self.recurrent]
        self._confirm(entered.sum(keepdims=True) - 1)
        return np.bincount(self.classes[self.recurrent], entered)
