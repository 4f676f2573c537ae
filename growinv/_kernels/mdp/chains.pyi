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
def advantages(
    starts: _Array,
    columns: _Array,
    chances: _Array,
    owner: _Array,
    leak: _Array,
    reward: _Array,
    high: _Array,
    low: _Array,
) -> _Array: ...
def look_ahead(
    starts: _Array,
    columns: _Array,
    chances: _Array,
    owner: _Array,
    reward: _Array,
    choice: _Array,
    sweeps: int,
) -> None: ...
