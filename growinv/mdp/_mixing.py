"""The best mixture of a few policies within a few limits, by the simplex method in fractions.

A solver with absolute tolerances would lose a weight of 1e-10 on a policy whose cost is 1e9.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._core.checks import Array

_PENALTY = Fraction(2**5000)  # on an excess: above any ratio of doubles
_exact = np.vectorize(Fraction, otypes=[object])


class Mixture(NamedTuple):
    """`prices` are per limit. While there is an `excess`, they are those of removing it."""

    weights: Array
    prices: Array
    excess: Array


def best_mixture(objectives: Array, levels: Array, bounds: Array) -> Mixture:
    """`objectives` is per policy, and `levels` has a row of them for each of the upper `bounds`."""
    k, n = levels.shape
    # The columns are the policies, each limit's room and excess, and the right-hand side.
    rows = np.block(
        [[levels, np.eye(k), -np.eye(k), bounds[:, None]], [np.ones(n), np.zeros(2 * k), 1]]
    )
    table = _exact(np.vstack([rows, np.append(objectives, np.zeros(2 * k + 1))]))
    table[-1, n + k : -1] = -_PENALTY
    basis = np.zeros(k + 1, int)

    def pivot(row: int, column: int) -> None:
        entering = table[row] / table[row, column]
        table[:] -= np.outer(table[:, column], entering)
        table[row], basis[row] = entering, column

    pivot(k, n - 1)
    for limit in range(k):
        pivot(limit, n + limit + k * (table[limit, -1] < 0))
    # Bland's rule, which cannot cycle.
    while (gaining := np.flatnonzero(table[-1, :-1] > 0)).size:
        column = int(gaining[0])
        blocking = np.flatnonzero(table[:-1, column] > 0).tolist()
        pivot(min(blocking, key=lambda r: (table[r, -1] / table[r, column], basis[r])), column)

    solution = np.zeros(n + 2 * k, object)
    solution[basis] = table[:-1, -1]
    prices, excess = -table[-1, n : n + k], solution[n + k :]
    if max(prices, default=0) > _PENALTY / 2:
        prices = prices / _PENALTY
        excess = np.maximum(excess, Fraction(1e-300) * (prices > 0.5))
    return Mixture(*(part.astype(float) for part in (solution[:n], prices, excess)))
