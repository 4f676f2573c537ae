"""Laying one source of parameter values over another."""

import os
import tomllib
from collections.abc import Mapping
from typing import Any

import pydantic

from .._core.errors import ModelError
from .._core.units import same_currency
from .._core.wording import suggestion
from ._fields import Slot, leaves
from ._quoted import quoted_value


class Misplaced(ModelError):
    """A name that leads nowhere in the tree of parameters, or a value that cannot go there."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def plain(value: Any) -> Any:
    """Groups, arrays and paths as dicts, lists and text."""
    if isinstance(value, pydantic.BaseModel):
        return {name: plain(getattr(value, name)) for name in type(value).model_fields}
    if isinstance(value, Mapping):
        return {str(key): plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def defaults(slot: Slot) -> dict[str, Any]:
    """The declared values of a group."""
    return {
        name: plain(info.get_default(call_default_factory=True))
        for name, info in slot.fields.items()
        if not info.is_required()
    }


def flat(slot: Slot, values: Any) -> dict[str, Any]:
    """Dumped `values` by dotted name."""
    return {name: value for name, _, value in leaves(slot, values)}


def changed(parameters: pydantic.BaseModel, before: Any = None) -> dict[str, Any]:
    """By dotted name, the values that differ from those of `before`, or else from the defaults."""
    root = Slot(type(parameters))
    old = flat(root, defaults(root) if before is None else plain(before))
    return {name: v for name, v in flat(root, plain(parameters)).items() if v != old.get(name)}


def _from_text(slot: Slot, text: str) -> Any:
    """What `text` means in this slot. It is read as a TOML value, never run."""
    if text in slot.choices:
        return text
    for choice in slot.choices:
        if isinstance(choice, str) and choice.casefold() == text.strip().casefold():
            return choice
    if slot.allows(type(None)) and text.strip().casefold() == "none":
        return None
    if slot.annotation is Any or (slot.allows((str, os.PathLike)) and not slot.is_list):
        return text
    for spelling in (text, f"[{text}]") if slot.is_list else (text,):
        try:
            (value,) = tomllib.loads(f"value = {spelling}").values()
        except (ValueError, RecursionError):
            continue
        if isinstance(value, list) or not slot.is_list or slot.allows((int, float)):
            return value
    if slot.is_list and not slot.allows(str):
        return [item.strip() for item in text.strip("[]").split(",")]
    return text


class Layers:
    """Values so far. Groups merge key by key; a list or a table of entries is replaced whole."""

    def __init__(self, parameters: type[pydantic.BaseModel]) -> None:
        self.root = Slot(parameters)
        self.values = defaults(self.root)
        self._currency = ""  # that of the prices that were typed with one

    def add(self, changes: Mapping[str, Any], folder: str | None = None) -> None:
        """Apply `changes`, whose keys may be dotted and whose paths are relative to `folder`."""
        self._folder = folder
        self._given: set[str] = set()
        for key, value in plain(changes).items():
            self.values = self._set(self.root, self.values, key.split("."), value, "")
        implied: dict[str, Any] = {}
        for name, slot, _ in leaves(self.root, self.values) if self._given else ():
            group = name.removesuffix(name.rpartition(".")[2])
            if any(group + other in self._given for other in slot.mark("unless")):
                implied[name] = False
        field = self.root.fields.get("currency")
        if self._currency and field and self.values["currency"] == field.default:
            implied["currency"] = self._currency
        for name in implied.keys() - self._given:
            self.values = self._set(self.root, self.values, name.split("."), implied[name], "")

    def _from_text(self, slot: Slot, text: str, name: str) -> Any:
        try:
            found = quoted_value(slot, text, name) if not slot.is_list else None
        except ModelError as error:
            raise Misplaced(str(error), name) from None
        if found is None:
            return _from_text(slot, text)
        value, currency = found
        if currency and self._currency and not same_currency(currency, self._currency):
            message = f"{name} is in {currency}, and another price in {self._currency}"
            raise Misplaced(f"{message}; currencies are never exchanged", name)
        self._currency = self._currency or currency
        return value

    def _set(self, slot: Slot, old: Any, keys: list[str], value: Any, name: str) -> Any:
        if not keys:
            return self._replace(slot, old, value, name)
        key, rest = keys[0], keys[1:]
        inner = f"{name}.{key}" if name else key
        if isinstance(old, list):
            if not (key.isdecimal() and int(key) < len(old)):
                raise Misplaced(
                    f"{name} has {len(old)} items, numbered from 0, so there is no {inner}", inner
                )
            items = list(old)
            items[int(key)] = self._set(slot.child(int(key)), old[int(key)], rest, value, inner)
            return items
        if key not in slot.fields and not slot.allows(Mapping):
            known = list(flat(self.root, self.values))
            known += [f"{name}.{member}".lstrip(".") for member in slot.fields]
            whole = ".".join([inner, *rest])
            raise Misplaced(
                f"unknown parameter {whole!r}; {suggestion(whole, known, 'parameters')}", inner
            )
        members = dict(old) if isinstance(old, dict) else defaults(slot)
        members[key] = self._set(slot.child(key), members.get(key), rest, value, inner)
        return members

    def _replace(self, slot: Slot, old: Any, value: Any, name: str) -> Any:
        self._given.add(name)
        if isinstance(value, str):
            value = self._from_text(slot, value, name)
        if isinstance(value, dict) and slot.fields:
            merged = old if isinstance(old, dict) else defaults(slot)
            for key, member in value.items():
                merged = self._set(slot, merged, key.split("."), member, name)
            return merged
        if isinstance(value, dict):
            return {
                k: self._replace(slot.child(k), None, v, f"{name}.{k}") for k, v in value.items()
            }
        if isinstance(value, list):
            return [
                self._replace(slot.child(i), None, v, f"{name}.{i}") for i, v in enumerate(value)
            ]
        if isinstance(value, bool) and slot.allows((int, float)) and not slot.allows(bool):
            return str(value).lower()  # pydantic would take true for 1
        if isinstance(value, str) and value and slot.mark("path") and self._folder is not None:
            return os.path.normpath(os.path.join(self._folder, os.path.expanduser(value)))
        return value
