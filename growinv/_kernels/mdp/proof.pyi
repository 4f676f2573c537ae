from typing import Any, TypeAlias

from numpy.typing import NDArray

from .rows import Rows

_Array: TypeAlias = NDArray[Any]

def least_multiple(
    process: Rows,
    reward: _Array,
    values: _Array,
    choice: _Array,
    fixed: bool,
    resting: _Array,
    weights: _Array,
    step: float,
    rounding: float,
) -> float: ...
