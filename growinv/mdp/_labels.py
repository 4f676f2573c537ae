"""The names that callers give to states, actions and quantities."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.checks import Array
from .._core.errors import ModelError
from .._core.frozen import frozen


class Labels(Mapping[str, Array]):
    """Each label's value per state, put together on first use from (size, labels) blocks.

    A block that lacks a label has NaN for it, or "" if the label is text.
    """

    def __init__(self, blocks: Sequence[tuple[int, Mapping[str, Array]]] = ()) -> None:
        self._blocks = blocks
        self._whole: dict[str, Array | None] = {
            name: None for _, labels in blocks for name in labels
        }

    def __getitem__(self, name: str) -> Array:
        whole = self._whole[name]
        if whole is None:
            text = any(name in b and b[name].dtype.kind == "U" for _, b in self._blocks)
            parts = [
                np.broadcast_to(labels.get(name, "" if text else np.nan), size)
                for size, labels in self._blocks
            ]
            whole = self._whole[name] = frozen(np.concatenate(parts))
        return whole

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)

    def __repr__(self) -> str:
        return f"Labels({', '.join(self)})"


def checked_labels(labels: Mapping[str, Any] | None, size: int) -> dict[str, Array]:
    """Copies of labels that are numbers or text, one for all `size` states or one each."""
    checked = {}
    for name, value in (labels or {}).items():
        array = np.array(value)
        if array.dtype.kind not in "biufU":
            array = np.array(array.astype(object).astype(str))
        if array.shape not in ((), (size,)):
            raise ModelError(
                f"label {name!r} has shape {array.shape}; expected one value or {size} of them"
            )
        checked[str(name)] = array
    return checked


def checked_names(actions: Sequence[str] | None) -> tuple[str, ...]:
    names = () if actions is None else tuple(map(str, actions))
    if isinstance(actions, str) or len(set(names)) < len(names):
        raise ModelError(f"the actions' names must be a list of distinct names, not {actions!r}")
    return names


def quantity_names(quantities: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if quantities is None:
        return {}
    if not hasattr(quantities, "items"):
        raise ModelError("quantities must map each name to its amounts")
    for name, _ in quantities.items():
        if not isinstance(name, str) or name in ("reward", "duration"):
            raise ModelError(
                f"a quantity cannot be called {name!r}: use text other than 'reward' and 'duration'"
            )
    return quantities
