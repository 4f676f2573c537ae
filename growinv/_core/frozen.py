"""Results and checked inputs that cannot be changed."""

from typing import Any, TypeVar

import numpy as np

A = TypeVar("A", bound=np.ndarray)


def frozen(array: A) -> A:
    array.flags.writeable = False
    return array


def settle(instance: object, **fields: Any) -> None:
    """Store checked fields on a frozen dataclass."""
    vars(instance).update(fields)


class Frozen:
    """Makes a dataclass's arrays read-only, when it is built and when it is unpickled."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)
