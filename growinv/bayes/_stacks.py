"""Arrays that may vary by series and time."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, finite
from .._core.errors import ModelError
from .._core.frozen import frozen


def shaped(name: str, value: ArrayLike, entry: tuple[int, ...], leading: int) -> Floats:
    """A frozen copy of `value`, which is one `entry` or has up to `leading` axes of them."""
    array = finite(name, value)
    given = array.shape
    array = np.array(array, ndmin=len(entry))
    if array.shape[-len(entry) :] != entry or array.ndim > len(entry) + leading:
        sizes = ", ".join(map(str, entry))
        stacks = [[], ["(series, {})"], ["(time, {})", "(series, time, {})"]][leading]
        allowed = " or ".join([str(entry), *(stack.format(sizes) for stack in stacks)])
        raise ModelError(f"{name} has shape {given}, but must have shape {allowed}")
    return frozen(array)
