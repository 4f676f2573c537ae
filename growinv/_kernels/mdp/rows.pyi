from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

TERM: np.dtype[np.void]
DENSE: int
FOLLOW: int
IMPROVE: int
ELIMINATE: int
EACH_PAIR: int

class Rows:
    def __init__(
        self,
        n_states: int,
        first_pair: _Array,
        first_term: _Array,
        terms: _Array,
        pool: _Array | None = ...,
        dense: _Array | None = ...,
        checksums: _Array | None = ...,
        after: _Array | None = ...,
    ) -> None: ...
    @property
    def direct(self) -> bool: ...
    @property
    def after(self) -> _Array: ...
    @property
    def nbytes(self) -> int: ...
    def run(
        self,
        mode: int,
        equation: Any,
        order: Any,
        values: _Array,
        gain: float,
        out: _Array,
        choice: _Array | None,
        *,
        tie: float = ...,
        ceiling: _Array | None = ...,
        drift: float = ...,
        totals: tuple[_Array, _Array] | None = ...,
    ) -> None: ...
    def fours(self, nodes: _Array, levels: _Array) -> _Array | None: ...
    def best(self, pair_values: _Array, tie: float, out: _Array, choice: _Array) -> None: ...
    def find(self, action: _Array, states: _Array, actions: _Array, pairs: _Array) -> None: ...
    def count(self, pairs: _Array, starts: _Array) -> None: ...
    def expand(self, pairs: _Array, columns: _Array, probabilities: _Array) -> None: ...
    def push(
        self,
        choice: _Array,
        shares: _Array | None,
        factor: _Array,
        nodes: _Array,
        arrivals: _Array,
        visits: _Array,
        onward: _Array,
    ) -> None: ...
    def walk(
        self,
        choice: _Array,
        shares: _Array | None,
        seed: int,
        states: _Array,
        pairs: _Array,
        start: int,
        stop: int,
    ) -> None: ...
