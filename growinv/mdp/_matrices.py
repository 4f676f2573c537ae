"""Callers' matrices of probabilities, in any format, turned into terms."""

import sys
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import MOST_ITEMS, Array, Namer, real_array
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.mdp.encode import Encoder


class Compressed(NamedTuple):
    """Compressed sparse rows. The arrays may be the caller's, and are not yet checked."""

    starts: Array
    columns: Array
    probabilities: Array
    n_columns: int


class Encoded(NamedTuple):
    first_term: Array
    terms: Array
    sums: Array


def is_sparse(matrix: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")  # not loaded: no sparse matrix exists
    return sparse is not None and bool(sparse.issparse(matrix))


def as_matrix(value: Any, name: str) -> Any:
    """A two-dimensional NumPy array, or a SciPy matrix in CSR format."""
    matrix = value if is_sparse(value) else real_array(name, value)
    if matrix.ndim != 2 or 0 in matrix.shape or max(matrix.shape) > MOST_ITEMS:
        raise ModelError(
            f"{name} has shape {matrix.shape}; expected a matrix with rows and columns"
        )
    if matrix.dtype.kind not in "biuf":
        raise ModelError(f"{name} must hold real numbers, not {matrix.dtype}")
    if isinstance(matrix, np.ndarray) or matrix.format == "csr":
        return matrix
    try:
        # SciPy's conversions trust the indices; its constructors and check_format do not.
        if matrix.format in ("csc", "bsr"):
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        elif matrix.format == "coo":
            matrix = matrix.copy()
        return matrix.tocsr()
    except ValueError as error:
        raise ModelError(f"{name} is not a valid sparse matrix: {error}") from None


def compress(matrix: Any) -> Compressed:
    """The rows of what `as_matrix` returned."""
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        starts = np.searchsorted(rows, np.arange(matrix.shape[0] + 1))
        entries = matrix[rows, columns].astype(np.float64, copy=False)
        return Compressed(starts, np.ascontiguousarray(columns), entries, matrix.shape[1])
    if matrix.indptr.shape != (matrix.shape[0] + 1,) or matrix.indices.shape != matrix.data.shape:
        raise ModelError("a sparse matrix's indptr, indices and data do not fit its shape")
    index = np.int32 if matrix.indptr.dtype == matrix.indices.dtype == np.int32 else np.int64
    return Compressed(
        np.ascontiguousarray(matrix.indptr, index),
        np.ascontiguousarray(matrix.indices, index),
        np.ascontiguousarray(matrix.data, np.float64),
        matrix.shape[1],
    )


def refuse_entries(name: str, columns: Array, probabilities: Array, n_columns: int) -> None:
    """Raise for the first impossible entry of the row called `name`, if there is one."""
    outside = (columns < 0) | (columns >= n_columns)
    if outside.any():
        raise ModelError(
            f"{name} leads to state {columns[outside][0]}, outside the range 0 to {n_columns - 1}"
        )
    impossible = ~((probabilities >= 0) & (probabilities < np.inf))
    if impossible.any():
        at = np.argmax(impossible)
        raise ModelError(f"{name} has probability {probabilities[at]} for state {columns[at]}")


def _canonical(matrix: Compressed) -> Compressed:
    """A copy with each row's columns in order and once each."""
    from scipy.sparse import csr_array

    starts, columns, probabilities, n_columns = matrix
    if starts[0] != 0 or starts[-1] > columns.size or (np.diff(starts) < 0).any():
        raise ModelError("a sparse matrix's indptr is not a valid row pointer")
    shape = (starts.size - 1, n_columns)
    copy = csr_array((probabilities, columns, starts), shape=shape, copy=True)
    copy.sum_duplicates()
    return compress(copy)


def encode(
    encoder: Encoder, matrix: Compressed, rows: Array | None, own: Array | None, namer: Namer
) -> Encoded:
    """Check and encode `rows` (all, if None). `own` is each one's own column, if it has one."""
    entries, n_rows = matrix.columns.size, matrix.starts.size
    if entries > 1e6:
        require_memory(16.0 * entries + 64.0 * n_rows, "the compiled model")
        if entries / 4 + 3 * n_rows > MOST_ITEMS or 1.5 * entries + 2 * n_rows > 2**32:
            raise ModelError(f"a matrix of {n_rows:,} rows and {entries:,} entries is too large")
    fault, at, first_term, terms, sums = encoder.encode(*matrix, rows, own)
    if fault == "unsorted":
        return encode(encoder, _canonical(matrix), rows, own, namer)
    if fault:
        row = at if rows is None else rows[at]
        part = slice(matrix.starts[row], matrix.starts[row + 1])
        if fault != "pointer":
            refuse_entries(
                namer(at), matrix.columns[part], matrix.probabilities[part], matrix.n_columns
            )
        raise ModelError(f"a sparse matrix's indptr is not a valid row pointer at {namer(at)}")
    return Encoded(first_term, terms, sums)
