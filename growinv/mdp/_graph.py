"""Where a choice among given pairs can keep the process, and where it can take it."""

import numpy as np

from .._core.checks import Array
from .._kernels.mdp import chains
from ._structure import Structure


def _with_chance(structure: Structure, allowed: Array) -> Array:
    return np.append(np.flatnonzero(allowed), structure.first_pair[structure.n_states : -1])


def closed_pairs(structure: Structure, allowed: Array) -> Array:
    """Those of the `allowed` pairs after which allowed pairs can be taken for ever."""
    pairs = _with_chance(structure, allowed)
    leading_in = structure.matrix(pairs).tocsc()
    closed = chains.closed_pairs(
        structure.owner[pairs],
        leading_in.indptr.astype(np.int64),
        leading_in.indices.astype(np.int32),
    )
    return pairs[closed & (pairs < structure.n_pairs)]


def steer(structure: Structure, allowed: Array, goal_pairs: Array) -> tuple[Array, Array]:
    """A choice that heads for the states of `goal_pairs` and takes those pairs there.

    Also the states that cannot get there. If there are none, the choice arrives for certain.
    """
    import scipy.sparse as sp
    from scipy.sparse.csgraph import dijkstra

    pairs = _with_chance(structure, allowed)
    matrix, owner, n = structure.matrix(pairs), structure.owner[pairs], structure.n_nodes
    first_entry = matrix.indptr[np.searchsorted(owner, np.arange(n + 1))]
    graph = sp.csr_array((matrix.data, matrix.indices, first_entry), (n, n))
    goals, first = np.unique(structure.owner[goal_pairs], return_index=True)
    distance = np.full(n, np.inf)
    if goals.size:
        distance = dijkstra(graph.T, indices=goals, unweighted=True, min_only=True)
    stranded = np.flatnonzero(distance[: structure.n_states] == np.inf)
    distance = np.minimum(distance, n)

    # Any pair that may get nearer would arrive, but perhaps only after astronomically long.
    nearer = np.minimum.reduceat(distance[matrix.indices], matrix.indptr[:-1]) < distance[owner]
    merit = np.full(structure.first_pair[-1], -np.inf)
    merit[pairs] = np.where(nearer, -(matrix @ distance), -2.0 * n)
    choice = structure.new_choice()
    structure.rows.best(merit, 1e-9, np.empty(structure.n_states), choice)
    choice[goals] = goal_pairs[first]
    return choice, stranded
