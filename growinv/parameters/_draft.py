"""From defaults, a preset, files and overrides to checked parameters."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pydantic

from .._core.errors import ModelError
from .._core.wording import listing, quoted, suggestion
from ..io import FilePath
from ._declaring import Parameters
from ._fields import Slot
from ._layers import Layers, Misplaced, defaults, flat, plain
from ._reading import ParameterFile

Source = FilePath | Mapping[str, Any] | Parameters
Params = Source | Sequence["Params"] | None

_RANGE_ERRORS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "model": "a group of parameters",
}
_NUMBER_HINTS = {
    ",": "use a decimal point, and no thousands separator",
    r"\d ?(-|:|\.\.|to) ?\d": "for a range, give `growinv sweep` --vary NAME=LOW:HIGH:COUNT",
}


def _locate(root: Slot, values: Any, location: Sequence[str | int]) -> tuple[str, Slot]:
    """The dotted name of an error's place, less the labels that pydantic adds for unions."""
    slot, keys = root, []
    for key in location:
        if (
            key in slot.fields
            or isinstance(key, int)
            or (isinstance(values, dict) and key in values)
        ):
            slot = slot.child(key)
            keys.append(str(key))
            try:
                values = values[key]
            except (LookupError, TypeError):
                values = None
    return ".".join(keys), slot


def _complaint(name: str, slot: Slot, error: Mapping[str, Any]) -> str:
    kind, given = error["type"], error["input"]
    if kind == "missing":
        return f"{name} must be given"
    if kind in ("value_error", "assertion_error"):
        reason = str(error["ctx"]["error"])
        return reason if name in reason else f"{name}: {reason}"
    unit = f" ({slot.mark('unit')})" if slot.mark("unit") else ""
    if slot.allowed and (kind in _RANGE_ERRORS or kind == "literal_error"):
        return f"{name} must be {slot.allowed}{unit}, not {quoted(given)}"
    if wanted := _KINDS.get(kind.partition("_")[0]):
        hints = _NUMBER_HINTS.items() if kind in ("float_parsing", "int_parsing") else ()
        hint = next((f"; {text}" for sign, text in hints if re.search(sign, str(given))), "")
        return f"{name} must be {wanted}{unit}, not {quoted(given)}{hint}"
    return f"{name}{unit} is {quoted(given)}: {error['msg'][0].lower()}{error['msg'][1:]}"


class Draft:
    """A model's parameter values before they are checked, and the files that they came from."""

    def __init__(self, model: Any, params: Params, preset: str | None) -> None:
        self.model, self.layers = model, Layers(model.parameters)
        self.files: list[ParameterFile] = []
        if preset is not None:
            if preset not in model.presets:
                hint = suggestion(preset, model.presets, "presets")
                raise ModelError(f"the model {model.name!r} has no preset {preset!r}; {hint}")
            self.add(model.presets[preset])
        with_preset = self._leaves(self.layers.values)
        self.add(params)
        if preset is not None and self.files:
            self._warn_if_undone(preset, with_preset)

    def _leaves(self, values: Any) -> dict[str, Any]:
        return flat(self.layers.root, values)

    def _warn_if_undone(self, preset: str, with_preset: Mapping[str, Any]) -> None:
        """A file from `init` or `fit` lists every default, and so takes a preset back."""
        now, usual = self._leaves(self.layers.values), self._leaves(defaults(self.layers.root))
        for file in self.files:
            undone = [
                name
                for name, value in usual.items()
                if now.get(name) == value != with_preset.get(name) and file.line(name)
            ]
            if undone:
                warnings.warn(
                    f"{file.path} undoes the preset {preset!r} for {listing(undone)}; remove those "
                    "lines, or write the file with the preset",
                    stacklevel=2,
                )

    def add(self, source: Any) -> None:
        """Lay a file, a mapping, whole parameters, or a list of these over the values so far."""
        if source is None or isinstance(source, list | tuple):
            for item in source or ():
                self.add(item)
            return
        file = None
        if isinstance(source, str | os.PathLike):
            file = ParameterFile(source, self.model)
            self.files.append(file)
        elif not isinstance(source, Mapping | self.model.parameters):
            raise ModelError(
                f"params must be a path, a mapping or {self.model.parameters.__name__}, "
                f"not {type(source).__name__}"
            )
        try:
            self.layers.add(file.values if file else plain(source), file.folder if file else None)
        except Misplaced as error:
            message = f"{file.where(error.name)}: {error}" if file else str(error)
            group, _, key = error.name.rpartition(".")
            if file and group and key in self.layers.root.fields:
                message += " It belongs above the first [group] of the file."
            raise ModelError(message) from None

    def _place(self, name: str, given: Any) -> str:
        """The file and line that set `name`, unless a later source replaced the value."""
        for file in reversed(self.files):
            written = self._leaves(file.values)
            if (
                name
                and file.line(name)
                and str(written.get(name, given)).lower() == str(given).lower()
            ):
                return f"{file.where(name)}: "
        return ""

    def check(self) -> Any:
        """The parameters, or a `ModelError` with a line for each one that is wrong."""
        try:
            return self.model.parameters.model_validate(self.layers.values)
        except pydantic.ValidationError as failure:
            lines: dict[str, str] = {}
            for error in failure.errors():
                name, slot = _locate(self.layers.root, self.layers.values, error["loc"])
                # A wrong item also makes its list too short.
                if not any(other.startswith(f"{name}.") for other in lines):
                    line = self._place(name, error["input"]) + _complaint(name, slot, error)
                    lines.setdefault(name, line)
            raise ModelError("\n".join(list(lines.values())[:10])) from None
