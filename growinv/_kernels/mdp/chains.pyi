from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

def relax(
    starts: _Array,
    columns: _Array,
    entries: _Array,
    diagonal: _Array,
    order: _Array,
    right: _Array,
    x: _Array,
) -> None: ...
def closed_pairs(owner: _Array, starts: _Array, leading_in: _Array) -> _Array: ...
