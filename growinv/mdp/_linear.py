"""Linear systems I - P, by the method that suits their graph."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._core.checks import Array
from .._kernels.mdp import chains
from ._estimate import Singular
from ._krylov import gmres, norm

ALWAYS_DENSE, _DENSE_IF_NEEDED = 300, 4000
_MOST_ELIMINATION_WORK = 2e11
_ACCURATE = 1e-15  # backward error


def _plain_part(matrix: sp.csr_array) -> tuple[sp.csr_array, Array]:
    """The symmetric pattern without its crowded nodes, and a flag for each node that is in it.

    Crowded nodes are eliminated last, and fill only their own rows.
    """
    n = matrix.shape[0]
    pattern = sp.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), (n, n))
    pattern = sp.csr_array(pattern + pattern.T + sp.eye_array(n, dtype=bool))
    plain = np.diff(pattern.indptr) <= max(10 * math.sqrt(n), 100)
    return pattern[plain][:, plain], plain


def narrow_order(matrix: sp.csr_array) -> Array:
    """An order of elimination that keeps the rows short."""
    pattern, plain = _plain_part(matrix)
    if not plain.any():
        return np.arange(plain.size)
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    return np.append(np.flatnonzero(plain)[order], np.flatnonzero(~plain))


def elimination_work(matrix: sp.csr_array) -> float:
    """About the most operations that a sparse LU would take, from the envelope of the pattern."""
    n, pattern = matrix.shape[0], _plain_part(matrix)[0]
    crowded = n - pattern.shape[0]
    if pattern.nnz <= 3 * pattern.shape[0]:  # as few edges as a forest: no fill
        return float(n * (1 + crowded) ** 2)
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    rank = np.empty(order.size, np.int64)
    rank[order] = np.arange(order.size)
    width = rank - np.minimum.reduceat(rank[pattern.indices], pattern.indptr[:-1])
    return float(np.square(width + float(crowded)).sum())


def sparse_lu(matrix: sp.csr_array, most_work: float = _MOST_ELIMINATION_WORK) -> Any:
    """Its factors, or None if they would take over `most_work`."""
    if elimination_work(matrix) > most_work:
        return None
    # Minimum degree fills half as much, but takes very long where some nodes are crowded.
    crowded = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices).max()) > 100
    ordering: Any = "COLAMD" if crowded else "MMD_AT_PLUS_A"
    try:
        options = {"SymmetricMode": not crowded}
        return splu(sp.csc_array(matrix), ordering, 0.01, options=options)
    except RuntimeError:
        raise Singular from None


class System:
    """Solves `matrix @ x = right`. Visiting the rows in `order` makes it nearly triangular.

    Small systems are factorised densely, and narrow ones sparsely. The rest go to GMRES, which is
    fast on just those well-connected graphs whose LU would fill in.
    """

    def __init__(self, matrix: Any, order: Array | None = None) -> None:
        self._matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
        self._size = n = self._matrix.shape[0]
        self._order = np.arange(n, dtype=np.int32) if order is None else order.astype(np.int32)
        self._direct: Callable[[Array], Array] | None = None
        if n <= ALWAYS_DENSE or (n <= _DENSE_IF_NEEDED and self._matrix.nnz > n * n / 8):
            self._factorise_dense()
        elif order is None:
            self._factorise_sparse(min(2e4 * self._matrix.nnz, n * (n / 10) ** 2))

    def _factorise_dense(self) -> None:
        matrix = self._matrix if isinstance(self._matrix, np.ndarray) else self._matrix.toarray()
        factors, pivots, _ = dgetrf(matrix)
        self._direct = lambda right: dgetrs(factors, pivots, right)[0]

    def _factorise_sparse(self, most_work: float) -> None:
        if (factors := sparse_lu(self._matrix, most_work)) is not None:
            self._direct = factors.solve

    def _iterative(self, enough: float) -> Callable[[Array], Array]:
        matrix = self._matrix
        rows = (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
        diagonal = np.maximum(matrix.diagonal(), 1e-12)
        steps = int(np.clip(1e8 / self._size, 10, 50))

        def smooth(right: Array) -> Array:
            x = np.zeros(self._size)
            chains.relax(*rows, diagonal, self._order, right, x)
            return x

        return lambda right: smooth(
            gmres(
                lambda vector: matrix @ smooth(vector),
                right,
                max(1e-8 * norm(right), enough),
                steps,
            )
        )

    def _refine(
        self, correct: Callable[[Array], Array], right: Array, x: Array, pace: float
    ) -> bool:
        """Correct `x` while each round shrinks the residual by `pace`. Is it then accurate?"""
        left = math.inf
        while True:
            residual = right - self._matrix @ x
            before, left = left, norm(residual)
            if not math.isfinite(left):
                raise Singular
            accurate = _ACCURATE * (norm(right) + norm(x))
            if left <= accurate or left > pace * before:
                return left <= 100 * accurate
            x += correct(residual)

    def solve(self, right: Array, enough: float = 0.0) -> Array:
        """The best solution within reach, or one whose residual is `enough`. Callers check it."""
        x = np.zeros(self._size)
        with np.errstate(all="ignore"):
            if self._direct is None:
                iterative = self._iterative(enough)
                if enough and norm(right - self._matrix @ (x := iterative(right))) <= 2 * enough:
                    return x
                if self._refine(iterative, right, x, 0.01):
                    return x
                self._factorise_sparse(_MOST_ELIMINATION_WORK)
                if self._direct is None and self._size <= _DENSE_IF_NEEDED:
                    self._factorise_dense()
                if self._direct is None:
                    self._refine(iterative, right, x, 0.95)
                    return x
                x[:] = 0
            self._refine(self._direct, right, x, 0.25)
        return x
