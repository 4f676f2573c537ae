"""Square roots R of symmetric positive semidefinite matrices, M = R'R, singular or not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf
from scipy.sparse.csgraph import connected_components

from .._core.checks import Array
from .._core.errors import ModelError
from .._core.memory import require_memory
from ._matrices import is_sparse, named

# On the matrix scaled to a unit diagonal, so that no check depends on units.
_ROUNDING = 1e-6
_RANK = 1e-12


def root(
    matrix: Any, name: str, names: Sequence[Any] | None = None, among: Any = None
) -> sp.csr_array:
    """The root of a matrix or a diagonal, or of its rows and columns `among`, zero elsewhere."""
    size = matrix.shape[0]
    among = np.arange(size) if among is None else among
    diagonal = matrix if matrix.ndim == 1 else matrix.diagonal()
    if (negative := among[diagonal[among] < 0]).size:
        raise ModelError(
            f"{name} must be positive semidefinite, but its diagonal is negative at "
            f"{named(names, negative)}"
        )
    if matrix.ndim == 1:
        alone, blocks = among, []
    elif is_sparse(matrix):
        _, part = connected_components(matrix[among][:, among], directed=False)
        sizes = np.bincount(part)
        alone = among[sizes[part] == 1]
        blocks = [among[part == k] for k in np.flatnonzero(sizes > 1)]
    else:
        alone, blocks = among[:0], [among]

    alone = alone[diagonal[alone] > 0]
    values, columns, widths = [np.sqrt(diagonal[alone])], [alone], [np.ones(alone.size, int)]
    for block in blocks:
        require_memory(32.0 * block.size**2, f"a block of {block.size:,} rows of {name}")
        dense = (
            matrix[block][:, block].toarray() if is_sparse(matrix) else matrix[np.ix_(block, block)]
        )
        factor = _dense_root(dense, name, names, block)
        row, column = factor.nonzero()
        values.append(factor[row, column])
        columns.append(block[column])
        widths.append(np.bincount(row))
    starts = np.concatenate([[0], *widths]).cumsum()
    return sp.csr_array(
        (np.concatenate(values), np.concatenate(columns), starts), shape=(starts.size - 1, size)
    )


def _dense_root(matrix: Array, name: str, names: Sequence[Any] | None, block: Any) -> Array:
    """Overwrites `matrix`, whose rows are numbered `block` in messages."""
    scale = np.sqrt(matrix.diagonal())
    scale[scale == 0] = 1e-8 * scale.max() or 1.0
    matrix /= scale
    matrix /= scale[:, None]
    skew = matrix - matrix.T
    i, j = np.unravel_index(skew.argmax(), skew.shape)
    if skew[i, j] > _ROUNDING * max(1.0, abs(matrix[i, j])):
        first, second = named(names, [block[i]]), named(names, [block[j]])
        unit = scale[i] * scale[j]
        raise ModelError(
            f"{name} must be symmetric, but [{first}, {second}] is {matrix[i, j] * unit:.7g} and "
            f"[{second}, {first}] is {matrix[j, i] * unit:.7g}"
        )
    del skew

    # Pivoted Cholesky keeps zeros, and costs little at low rank.
    triangle, pivots, rank, _ = dpstrf(matrix, tol=_RANK)
    factor = np.triu(triangle[:rank])[:, np.argsort(pivots)]
    del triangle
    if not np.abs(factor.T @ factor - matrix).max() <= _ROUNDING:
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < -_ROUNDING * values[-1]:
            weight = np.abs(vectors[:, 0])
            raise ModelError(
                f"{name} must be positive semidefinite, but its entries between "
                f"{named(names, block[weight > 0.2 * weight.max()])} outweigh its diagonal"
            )
        kept = values > _RANK
        factor = (vectors[:, kept] * np.sqrt(values[kept])).T
    return factor * scale
