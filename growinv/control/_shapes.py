"""Checks of a control problem's arrays."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, finite, number
from .._core.covariance import factored
from .._core.errors import ModelError


def share(name: str, value: object) -> float:
    return number(name, value, gt=0, le=1, bools=False)


def shaped(name: str, value: ArrayLike | None, entry: tuple[int, ...], periods: int = 0) -> Floats:
    """A copy of `value`, which is one `entry` or, given `periods`, one for each. None is zero.

    Axes of length one may be left out.
    """
    if value is None or (0 in entry and np.size(value) == 0):
        return np.zeros(entry)
    array = finite(name, value)
    allowed = [entry, (periods, *entry)] if periods else [entry]
    for shape in allowed:
        same = array.squeeze().shape == tuple(size for size in shape if size != 1)
        if array.shape == shape or (same and array.ndim < len(shape)):
            return array.reshape(shape).copy()
    raise ModelError(
        f"{name} has shape {array.shape}, but must have shape {' or '.join(map(str, allowed))}"
    )


def root(name: str, cov: Floats) -> Floats:
    """R with R R' = cov, for each matrix of a stack; its columns beyond the rank are zero."""
    if cov.size == 0:
        return cov
    factors = factored(name, np.ascontiguousarray(cov))
    return np.ascontiguousarray(factors[..., :-1, :].mT * np.sqrt(factors[..., -1:, :]))
