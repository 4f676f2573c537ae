from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

IMPOSSIBLE: int

def factor(covs: _Floats, factors: _Floats) -> int: ...
def work_size(n: int, p: int, smoothed_steps: int) -> int: ...
def run(
    arrays: Sequence[_Floats],
    y: _Floats,
    means: _Floats,
    covs: _Floats,
    loglik: _Floats,
    smooth: bool,
    threads: int,
) -> tuple[int, int, int] | None: ...
