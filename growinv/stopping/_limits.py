"""Checks of the numbers that callers pass."""

from typing import Any

import numpy as np

from .._core.checks import LARGEST, Floats, as_floats, require
from .._core.errors import ModelError
from .._core.frozen import frozen


def checked(
    name: str,
    values: Any,
    ndim: tuple[int, ...] | None,
    *,
    ge: float = -np.inf,
    gt: float = -np.inf,
    le: float = np.inf,
    lt: float = np.inf,
) -> Floats:
    """A read-only copy of `values`, which must be finite, in range and of one of the `ndim`."""
    array = as_floats(name, values)
    if ndim is not None and (array.ndim not in ndim or not array.size):
        forms = " or ".join(("a number", "a list of numbers", "a matrix")[n] for n in ndim)
        raise ModelError(f"{name} must be {forms}, not an array of shape {array.shape}")
    for good, demand in (
        (np.abs(array) < LARGEST, f"finite and below {LARGEST:g} in size"),
        (array >= ge, f"at least {ge:g}"),
        (array > gt, f"above {gt:g}"),
        (array <= le, f"at most {le:g}"),
        (array < lt, f"below {lt:g}"),
    ):
        require(name, array, good, demand)
    return frozen(array)


def number(name: str, value: Any, **limits: float) -> float:
    return float(checked(name, value, (0,), **limits))


def common_length(what: str, lengths: dict[str, int]) -> int:
    """The one length other than 1 among `lengths`, or 1."""
    longer = {name: length for name, length in lengths.items() if length != 1}
    if len(set(longer.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in longer.items())
        raise ModelError(f"the numbers of {what} differ: {found}")
    return max(lengths.values())
