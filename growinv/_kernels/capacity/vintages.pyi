import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Mask = NDArray[np.uint8]

class Network:
    options: int
    def __init__(
        self, run: _Floats, buy: _Floats, charge: _Floats, share: _Floats, merge: bool
    ) -> None: ...
    def strong_bound(
        self,
        allowed: _Mask,
        price: _Floats,
        excess: _Floats,
        cutoff: float,
        sweeps: int,
        stall: float,
    ) -> float: ...
    def thesis_bound(self, allowed: _Mask, operating: _Floats) -> float: ...
    def round(
        self, allowed: _Mask, price: _Floats, anywhere: _Mask, choice: NDArray[np.int32]
    ) -> float: ...
    def trace(self, choice: NDArray[np.int32], replace: _Mask) -> None: ...
