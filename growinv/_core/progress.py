"""Progress that a model reports and the caller may show."""

import contextvars
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, TypeVar

T = TypeVar("T")

Display = Callable[[Iterable[Any], str, int | None], Iterator[Any]]
display: contextvars.ContextVar[Display | None] = contextvars.ContextVar("display", default=None)


def track(iterable: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Iterate, with a progress bar when a command runs in a terminal."""
    show = display.get()
    if show is None:
        return iter(iterable)
    if total is None and isinstance(iterable, Sized):
        total = len(iterable)
    return show(iterable, description, total)
