"""Writing parameter files, with each parameter's unit, meaning and source as a comment."""

import os
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..io import FilePath
from ._declaring import Parameters
from ._fields import Slot, leaves
from ._layers import Layers, changed, defaults, flat, plain
from ._reading import FORMAT, STAMP


def toml_value(value: Any) -> str:
    """A value on one line. TOML has no null, so None is "none"."""
    import tomlkit

    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        entries = (f"{tomlkit.key(k).as_string()} = {toml_value(v)}" for k, v in value.items())
        return f"{{ {', '.join(entries)} }}" if value else "{}"
    return tomlkit.item("none" if value is None else value).as_string()


def portable(slot: Slot, value: Any, folder: FilePath | None) -> Any:
    """Paths relative to `folder` where they lie inside it, and otherwise absolute."""
    if isinstance(value, dict):
        return {key: portable(slot.child(key), v, folder) for key, v in value.items()}
    if isinstance(value, list):
        return [portable(slot.child(i), item, folder) for i, item in enumerate(value)]
    if isinstance(value, str) and value and slot.mark("path"):
        path = os.path.abspath(value)
        inside = folder is not None and path.startswith(os.path.join(os.path.abspath(folder), ""))
        return os.path.join(".", os.path.relpath(path, folder)) if inside else path
    return value


def _remark(text: str) -> list[str]:
    words = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(
        words, 100, initial_indent="# ", subsequent_indent="# ", break_long_words=False
    )


def _comment(slot: Slot, origin: str | None) -> list[str]:
    """`origin` is given for a value that is not the default."""
    facts = {"Unit": slot.mark("unit"), "Allowed": slot.allowed}
    facts["Source" if origin is None else "Source of the default"] = slot.mark("source")
    details = " ".join(f"{label}: {fact.rstrip('.')}." for label, fact in facts.items() if fact)
    return [*_remark(slot.meaning), *_remark(details), *_remark(origin or "")]


def _group_lines(
    slot: Slot, values: Mapping[str, Any], name: str, origins: Mapping[str, str] | None
) -> Iterator[str]:
    """Without `origins` there are no comments, as for the later items of a list of groups."""
    tables = []
    for key, value in values.items():
        member, inner = slot.child(key), f"{name}.{key}".lstrip(".")
        if member.fields and isinstance(value, dict):
            tables.append((f"[{inner}]", member, value, inner, origins))
        elif (
            isinstance(value, list)
            and value
            and all(isinstance(v, dict) for v in value)
            and (member.child(0).fields)
        ):
            for i, item in enumerate(value):
                tables.append(
                    (f"[[{inner}]]", member.child(i), item, inner, None if i else origins)
                )
        else:
            if origins is not None:
                yield from ("", *_comment(member, origins.get(inner)))
            text = toml_value(value)
            if isinstance(value, list) and len(text) > 90 and isinstance(value[0], list | dict):
                text = "[\n" + "".join(f"    {toml_value(item)},\n" for item in value) + "]"
            yield f"{key} = {text}"
    for header, member, value, inner, known in tables:
        yield from ("", *(() if known is None else _comment(member, None)), header)
        yield from _group_lines(member, value, inner, known)


def parameter_text(
    model: str,
    parameters: Parameters,
    folder: FilePath | None = None,
    *,
    origins: Mapping[str, str] | None = None,
    remarks: Iterable[str] = (),
) -> str:
    """The content of a file in `folder` that reads back as `parameters`.

    `origins` says where values come from, by dotted name, and `remarks` head the file.
    """
    slot = Slot(type(parameters))
    usual, said = flat(slot, defaults(slot)), {}
    for name in changed(parameters):
        default = toml_value(usual[name]) if name in usual else ""
        said[name] = f"Changed from the default{f', {default}' if 0 < len(default) < 70 else ''}."
    # A list of groups has its comments on the first item.
    said = {name.replace(".0.", "."): text for name, text in {**said, **(origins or {})}.items()}
    lines = [
        "# Parameters for growinv. One that is left out keeps its default.",
        *(line for remark in remarks for line in _remark(remark)),
        f"{STAMP} = {toml_value({'format': FORMAT, 'model': model})}",
        *_group_lines(slot, portable(slot, plain(parameters), folder), "", said),
    ]
    return "\n".join(lines) + "\n"


def stored_parameters(path: FilePath, kind: type[Parameters]) -> Parameters | None:
    """What a file that is about to be replaced holds; None unless it is parameters of `kind`."""
    try:
        values, layers = tomllib.loads(Path(path).read_text("utf-8-sig")), Layers(kind)
        values.pop(STAMP, None)
        layers.add(values, os.path.dirname(os.path.abspath(path)))
        return kind.model_validate(layers.values)
    except (OSError, ValueError):
        return None


def parameter_rows(parameters: Parameters) -> list[dict[str, Any]]:
    """Each parameter's dotted name, value, unit, meaning and source. A list is in TOML."""
    return [
        {
            "name": name,
            "value": toml_value(value) if isinstance(value, list | dict) else value,
            "unit": slot.mark("unit"),
            "meaning": slot.meaning,
            "source": slot.mark("source"),
        }
        for name, slot, value in leaves(Slot(type(parameters)), plain(parameters))
    ]
