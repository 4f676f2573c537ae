"""Conversion of the caller's arrays to checked, read-only copies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.checks import LARGEST, Array, as_floats, place, require
from .._core.errors import ModelError
from .._core.frozen import frozen
from .._core.wording import listing


def is_sparse(value: Any) -> bool:
    # Not a type guard: SciPy's narrows to a base class with no methods.
    return sp.issparse(value)


def numeric(name: str, value: Any, *, sparse: bool = False, infinity: float = np.nan) -> Any:
    """A copy as floats, all finite or equal to `infinity`; `sparse` lets a matrix stay sparse."""
    if value is None:
        raise ModelError(f"{name} must hold numbers, not None")
    if is_sparse(value) and not (sparse and value.ndim == 2):
        value = value.toarray()
    rule = f"finite and under {LARGEST:g}"
    if not is_sparse(value):
        array = as_floats(name, value)
        require(name, array, (np.abs(array) <= LARGEST) | (array == infinity), rule)
        return frozen(array)
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        matrix = sp.csr_array(value, dtype=float, copy=True)
        matrix.check_format()
        matrix.sum_duplicates()
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error}") from None
    if (bad := np.flatnonzero(~(np.abs(matrix.data) <= LARGEST))).size:
        index = [axis[bad[0]] for axis in matrix.tocoo().coords]
        raise ModelError(f"{place(name, index)} is {matrix.data[bad[0]]}; it must be {rule}")
    return matrix


def vector(name: str, value: Any, size: int, per: str, *, infinity: float = np.nan) -> Array:
    """One number for each `per`; a scalar serves for all."""
    array = numeric(name, value, infinity=infinity)
    if array.shape not in ((), (size,)):
        raise ModelError(f"{name} needs one number per {per} ({size}), not shape {array.shape}")
    return np.broadcast_to(array, size)


def leading_vector(name: str, value: Any, per: str) -> Array:
    """The vector that tells how many `per` there are; a scalar means one."""
    array = np.atleast_1d(numeric(name, value))
    if array.ndim != 1 or not array.size:
        raise ModelError(f"{name} needs one number per {per}, not shape {array.shape}")
    return array


def square(
    name: str,
    value: Any,
    size: int,
    per: str,
    *,
    sparse: bool = False,
    infinity: float = np.nan,
) -> Any:
    """A square matrix, or its diagonal as a vector; a scalar serves for the whole diagonal."""
    array = numeric(name, value, sparse=sparse, infinity=infinity)
    if array.shape not in ((), (size,), (size, size)):
        raise ModelError(
            f"{name} needs one number, or one row and column, per {per} ({size}), "
            f"not shape {array.shape}"
        )
    return array if array.ndim else np.broadcast_to(array, size)


def full(matrix: Array) -> Array:
    """The matrix that a dense result of `square` stands for."""
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def labels(name: str, value: Any, size: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != size:
        raise ModelError(f"{name} must be a list of {size} names")
    return tuple(map(str, value))


def named(names: Sequence[Any] | None, positions: Any) -> str:
    """Names, or positions where there are none, for a message."""
    return listing([i if names is None else repr(names[i]) for i in positions], 10)
