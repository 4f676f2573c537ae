"""What the declarations of parameters say: types, units and ranges."""

import collections.abc
import types
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pydantic
from pydantic.fields import FieldInfo

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def _alternatives(annotation: Any) -> list[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _alternatives(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [option for argument in arguments for option in _alternatives(argument)]
    return [annotation]


@dataclass(frozen=True)
class Slot:
    """A place in a tree of parameters: its type, and the declaration that it falls under."""

    annotation: Any
    info: FieldInfo | None = None

    def _of(self, kind: Any) -> Any:
        for option in _alternatives(self.annotation):
            origin = typing.get_origin(option) or option
            if isinstance(origin, type) and issubclass(origin, kind):
                return option
        return None

    def allows(self, kind: Any) -> bool:
        """Whether the type, or one side of a union, is a `kind`."""
        return self._of(kind) is not None

    @property
    def fields(self) -> dict[str, FieldInfo]:
        """The members of a group; empty for anything else."""
        group = self._of(pydantic.BaseModel)
        return group.model_fields if group else {}

    @property
    def choices(self) -> list[Any]:
        """The values of a Literal."""
        options = _alternatives(self.annotation)
        return [v for o in options if typing.get_origin(o) is Literal for v in typing.get_args(o)]

    @property
    def is_list(self) -> bool:
        """Whether a list fits here."""
        sequence = self._of(collections.abc.Sequence)
        return self.allows((list, tuple)) or sequence not in (None, str)

    def child(self, key: str | int) -> "Slot":
        """The slot of a member, an entry or an item."""
        if key in self.fields:
            info = self.fields[str(key)]
            return Slot(info.annotation, info)
        if isinstance(key, int):
            items = typing.get_args(self._of((list, tuple)) or self._of(collections.abc.Sequence))
            items = tuple(item for item in items if item is not ...)
            return Slot(items[min(key, len(items) - 1)] if items else Any, self.info)
        entries = typing.get_args(self._of(Mapping))
        return Slot(entries[1] if entries else Any, self.info)

    def mark(self, name: str) -> Any:
        """What `parameter` was given as `unit`, `source` and so on; "" if there is none."""
        extra = self.info.json_schema_extra if self.info else None
        return extra.get(name, "") if isinstance(extra, dict) else ""

    @property
    def meaning(self) -> str:
        """What the parameter stands for."""
        return (self.info.description or "") if self.info else ""

    @property
    def allowed(self) -> str:
        """The range or the choices, in words."""
        limits = [
            f"{words} {getattr(rule, name):.12g}"
            for name, words in _BOUNDS.items()
            for rule in (self.info.metadata if self.info else ())
            if getattr(rule, name, None) is not None
        ]
        return " or ".join(filter(None, [" and ".join(limits), *map(repr, self.choices)]))


def leaves(slot: Slot, value: Any, name: str = "") -> Iterator[tuple[str, Slot, Any]]:
    """Each parameter under dumped `value`, with its dotted name. Groups are entered."""
    members: Any = None
    if isinstance(value, Mapping) and (slot.fields or slot.child("").fields):
        members = value.items()
    elif isinstance(value, list | tuple) and value and slot.child(0).fields:
        members = enumerate(value)
    if members is None:
        yield name, slot, value
        return
    for key, member in members:
        yield from leaves(slot.child(key), member, f"{name}.{key}" if name else str(key))


def paths(slot: Slot, value: Any) -> Iterator[str]:
    """The files and folders that the parameters under dumped `value` name."""
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from paths(slot.child(key), member)
    elif isinstance(value, str) and value and slot.mark("path"):
        yield value
