from typing import Any, TypeAlias

from numpy.typing import NDArray

from .rows import Rows

_Array: TypeAlias = NDArray[Any]

LANES: int

def pack(
    process: Rows,
    choice: _Array,
    packed: _Array,
    factor: _Array,
    columns: _Array,
    weights: _Array,
    threads: int,
) -> None: ...
def step(
    columns: _Array, weights: _Array, residual: _Array, values: _Array, out: _Array, threads: int
) -> None: ...
