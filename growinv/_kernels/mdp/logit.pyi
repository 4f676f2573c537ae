from typing import Any, TypeAlias

from numpy.typing import NDArray

from .rows import Rows

_Array: TypeAlias = NDArray[Any]

def soften(
    process: Rows, pair_values: _Array, scale: float, values: _Array, out: _Array, shares: _Array
) -> tuple[float, float]: ...

class Mixture:
    def __init__(self, process: Rows) -> None: ...
    @property
    def rows(self) -> Rows: ...
    @property
    def first_pair(self) -> _Array: ...
    @property
    def amounts(self) -> _Array: ...
    def weigh(
        self, equation: Any, pair_values: _Array, softened: _Array, shares: _Array
    ) -> None: ...
