"""Checks of callers' numbers and arrays. `name` is what the message calls the argument."""

import functools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import ModelError
from .wording import listing

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Namer: TypeAlias = Callable[[int], str]

LARGEST = 1e100  # products of three such numbers still fit in a double
MOST_ITEMS = 2**31 - 3  # of states, pairs and terms, which are numbered in 32 bits
ROW_TOLERANCE = 1e-5


def whole(name: str, value: Any, least: int, most: float = math.inf, *, bools: bool = False) -> int:
    """A count or a seed. `bools` admits True and False."""
    integral = isinstance(value, numbers.Integral) and (bools or not isinstance(value, bool))
    if not (integral and least <= int(value) <= most):
        limits = f"from {least}" + (f" to {most:,}" if most < math.inf else "")
        raise ModelError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


whole_or_bool = functools.partial(whole, bools=True)


def number(
    name: str,
    value: Any,
    *,
    ge: float = -math.inf,
    gt: float = -math.inf,
    le: float = math.inf,
    lt: float = math.inf,
    bools: bool = True,
) -> float:
    """A finite number within the limits."""
    if isinstance(value, numbers.Real) and (bools or not isinstance(value, bool)):
        try:
            if ge <= (found := float(value)) <= le and gt < found < lt:
                return found
        except OverflowError:
            pass
    limits = {"at least": ge, "above": gt, "at most": le, "below": lt}
    rule = " and ".join(f"{word} {x:g}" for word, x in limits.items() if math.isfinite(x))
    wanted = f"a number {rule}".replace("number at", "number of at") if rule else "a finite number"
    raise ModelError(f"{name} must be {wanted}, not {value!r:.60}")


def choice(name: str, value: Any, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        wanted = listing([repr(option) for option in options], len(options), "or")
        raise ModelError(f"{name} must be {wanted}, not {value!r}")


def place(name: str, index: ArrayLike) -> str:
    """`name[i, j]`, for a message."""
    indices = ", ".join(str(i) for i in np.ravel(index))
    return f"{name}[{indices}]" if indices else name


def require(name: str, values: Array, valid: Array, rule: str) -> None:
    """Name the first entry of `values` that is not `valid`."""
    if not valid.all():
        index = tuple(np.argwhere(~valid)[0])
        raise ModelError(f"{place(name, index)} is {values[index]:g}; it must be {rule}")


def as_floats(name: str, value: Any, *, copy: bool = True) -> Floats:
    """Whatever converts to floats, finite or not. Masked entries become NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        return np.array(value, float, order="C", copy=copy or None)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must be an array of real numbers: {error!s:.200}") from None


def finite(name: str, value: Any, *, gaps: bool = False) -> Floats:
    """Finite numbers, which may be the caller's own; or NaN and masked too, if it has `gaps`."""
    array = as_floats(name, value, copy=False)
    if array.size == 0:
        raise ModelError(f"{name} is empty: its shape is {array.shape}")
    require(name, array, ~np.isinf(array) if gaps else np.isfinite(array), "finite")
    return array


def real_array(name: str, value: Any) -> Array:
    """`value` as an array of real numbers, which may be the caller's own."""
    if np.ma.is_masked(value) if hasattr(value, "mask") else False:
        raise ModelError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise ModelError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def whole_numbers(name: str, value: Any, stop: int = MOST_ITEMS, *, copy: bool = True) -> Array:
    """`value` as 64-bit integers from 0 to below `stop`."""
    array = real_array(name, value)
    if array.size and not (
        array.min() >= 0
        and array.max() < stop
        and (array.dtype.kind != "f" or not (array % 1).any())
    ):
        flat = array.ravel()
        at = int(np.argmin((flat >= 0) & (flat < stop) & (flat == np.floor(flat * 1.0))))
        where = place(name, [at] if array.ndim else [])
        raise ModelError(f"{where} is {flat[at]}; it must be a whole number from 0 to {stop - 1}")
    return array.astype(np.int64, order="C", copy=copy or not array.flags.aligned)


def amounts(
    name: str, value: Any, size: int, namer: Namer, *, signed: bool = True, forbids: bool = False
) -> Array:
    """A copy of `size` finite numbers, or of one that stands for all. `forbids` admits -inf."""
    array = real_array(name, value)
    if array.shape not in ((), (size,)):
        raise ModelError(f"{name} has shape {array.shape}; expected one number or {size} of them")
    array = array.astype(np.float64).reshape(-1)
    least = -LARGEST if signed else 0.0
    if array.size and not (array.min() >= least and array.max() <= LARGEST):
        fine = (array >= least) & (array <= LARGEST) | (forbids & (array == -np.inf))
        if not fine.all():
            at = int(np.argmin(fine))
            raise ModelError(
                f"{name} is {array[at]} for {namer(at)}; it must lie between {least:g} and "
                f"{LARGEST:g}"
            )
    return array


def row_scales(sums: Array, namer: Namer, if_empty: str = "") -> Array | None:
    """What makes each row sum to 1, or None if they all do but for rounding."""
    worst = max(1 - sums.min(), sums.max() - 1)
    if worst <= 1e-15:
        return None
    miss = np.abs(sums - 1)
    if not worst <= ROW_TOLERANCE:
        at = int(np.argmin(miss <= ROW_TOLERANCE))
        hint = if_empty if sums[at] == 0 else ""
        raise ModelError(f"the probabilities of {namer(at)} sum to {sums[at]:.10g}, not 1{hint}")
    return np.where(miss <= 1e-15, 1.0, 1 / sums)
