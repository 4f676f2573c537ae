from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

def first_pairs(state: _Array, action: _Array, n_states: int) -> _Array | None: ...
def share(
    starts: _Array,
    columns: _Array,
    chances: _Array,
    n_columns: int,
    rows: _Array | None,
    most_rows: int,
) -> tuple[_Array, _Array] | None: ...
