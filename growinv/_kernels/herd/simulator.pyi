from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..mdp.rows import Rows

BEST: int
MARKED: int
LOWEST: int
MOST_TERMS: int
KNOTS: int
CELL: np.dtype[Any]
MOVE: np.dtype[Any]
COLUMNS: tuple[str, ...]

def sizes(process: Rows) -> tuple[int, int, int]: ...
def alias_rows(process: Rows) -> tuple[NDArray[np.int32], NDArray[Any], NDArray[Any]]: ...
def alias_states(probabilities: NDArray[np.float64]) -> NDArray[Any]: ...
def run(
    model: Any,
    herds: Any,
    seed: int,
    start: int,
    stop: int,
    records: NDArray[np.float64],
    threads: int,
) -> None: ...
def decide(
    model: Any, herds: Any
) -> tuple[float, NDArray[np.int32], int, int, NDArray[np.float32], NDArray[np.float64]]: ...
