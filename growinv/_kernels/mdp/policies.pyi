from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

DISCOUNTED: int
AVERAGE: int
TOTAL: int

class Solver:
    def __init__(
        self,
        equation: Any,
        criterion: int,
        values: _Array,
        gain: float,
        choice: _Array,
        factorise: Callable[[_Array, float, float], float | None],
    ) -> None: ...
    @property
    def gain(self) -> float: ...
    @property
    def residual(self) -> float: ...
    @property
    def scale(self) -> float: ...
    @property
    def iterations(self) -> int: ...
    def run(self, plan: Any, resting: _Array | None, enough: float, most: float) -> None: ...
