from typing import Any, TypeAlias

from numpy.typing import NDArray

from .rows import Rows

_Array: TypeAlias = NDArray[Any]

HAS_CYCLES: int

def components(process: Rows, choice: _Array | None) -> tuple[_Array, _Array, _Array]: ...
def at_rest(
    process: Rows, reward: _Array, choice: _Array | None, nodes: _Array, sizes: _Array
) -> _Array: ...
