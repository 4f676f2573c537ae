"""What a user says about a file, and the mapping file that keeps it for the next one."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..._core.errors import ModelError
from ..._core.wording import listing, other_format, quoted, suggestion
from .._files import FilePath, decode, read_bytes
from ._layout import Layout

FORMAT = 1
ORDERS = ("dmy", "mdy", "ymd")
_MAX_FILE_BYTES = 1_000_000
_TABLES = ("columns", "units", "codes")
_SETTINGS = ("sheet", "encoding", "decimal", "date_order")
_NUMBERED = re.compile(r"(\d{1,4}):(.*)")


@dataclass(frozen=True)
class Choices:
    """The options of `read_table`. A column's name may follow the number of a file: "2:id"."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    saved_units: frozenset[str] = frozenset()  # the columns whose unit only a mapping file gave

    def over(self, saved: "Choices") -> "Choices":
        """These choices, and those of `saved` where these are silent."""
        tables: dict[str, Any] = {
            name: {**getattr(saved, name), **getattr(self, name)} for name in _TABLES
        }
        settings = {name: getattr(self, name) or getattr(saved, name) for name in _SETTINGS}
        saved_units = frozenset(name.rpartition(":")[2] for name in {*saved.units} - {*self.units})
        return replace(self, **tables, **settings, saved_units=saved_units)

    def of_file(self, number: int) -> "Choices":
        """Those that concern one of several files, counted from 1, under plain names."""
        return replace(
            self,
            columns=unnumbered(self.columns) | numbered(self.columns, number),
            units=unnumbered(self.units) | numbered(self.units, number),
            sheet=self.sheet if number == 1 else None,
        )

    def check(self, layouts: Sequence[Layout], n_files: int) -> None:
        columns = [column for layout in layouts for column in layout.columns]
        known = {column.name: None for column in columns}
        for name, value in (*self.units.items(), *self.columns.items(), *self.codes.items()):
            if not (isinstance(name, str) and isinstance(value, str)):
                raise ModelError(f"{name!r} and {value!r} must both be text")
        for name in (*self.units, *self.columns):
            if name not in known and (parts := _NUMBERED.fullmatch(name)):
                if not 1 <= int(parts[1]) <= n_files:
                    raise ModelError(f"{name!r} is about file {parts[1]}, of {n_files} given")
                name = parts[2]
            if name not in known:
                raise ModelError(f"unknown column {name!r}; {suggestion(name, known, 'columns')}")
        meanings = {meaning: None for c in columns for meaning in c.codes.values() if meaning}
        for text, meaning in self.codes.items():
            if not any(same_code(meaning, c.codes) is not None for c in columns):
                hint = suggestion(meaning, meanings, "meanings")
                raise ModelError(f"the code {text!r} cannot mean {meaning!r}; {hint}")
        if self.decimal not in (None, ".", ","):
            raise ModelError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *ORDERS):
            raise ModelError(
                f"the date order must be one of {listing(ORDERS)}, not {self.date_order!r}"
            )


def unnumbered(choices: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in choices.items() if not _NUMBERED.fullmatch(name)}


def numbered(choices: Mapping[str, str], number: int) -> dict[str, str]:
    """The choices for that file alone."""
    found = ((_NUMBERED.fullmatch(name), value) for name, value in choices.items())
    return {name[2]: value for name, value in found if name and int(name[1]) == number}


def code_key(text: str) -> str:
    """A code without case or separators. Signs stay, since PD+ is not PD-."""
    return re.sub(r"[\s_./]|(?<=\w)-(?=\w)", "", text.casefold())


def same_code(word: str, codes: Mapping[str, str]) -> str | None:
    """The meaning that `word` is, or is a known code for."""
    known = {**codes, **{meaning: meaning for meaning in codes.values()}}
    return {code_key(text): meaning for text, meaning in known.items()}.get(code_key(word))


def load_mapping(path: FilePath) -> Choices:
    """The choices in a mapping file."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"mapping must be the path of a file, not {type(path).__name__}")
    text, _ = decode(read_bytes(path, _MAX_FILE_BYTES), str(path))
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"{path} is not valid TOML: {error}") from None
    stamp = values.pop("growinv", {})
    if not isinstance(stamp, dict) or stamp.get("kind", "mapping") != "mapping" or "model" in stamp:
        raise ModelError(f"{path} is not a mapping file; give parameters with --params")
    if stamp.get("format", FORMAT) != FORMAT:
        raise ModelError(f"{path} {other_format(stamp['format'], FORMAT)}")
    for name, value in values.items():
        if name not in (*_TABLES, *_SETTINGS):
            hint = suggestion(name, (*_TABLES, *_SETTINGS), "keys")
            raise ModelError(f"{path}: unknown key {name!r}; {hint}")
        if isinstance(value, dict) != (name in _TABLES):
            wanted = f"a table, [{name}]" if name in _TABLES else "text"
            raise ModelError(f"{path}: {name} must be {wanted}")
        for key, entry in value.items() if name in _TABLES else [(name, value)]:
            if not isinstance(entry, str):
                raise ModelError(f"{path}: {key} must be text in quotes, not {quoted(entry)}")
    return Choices(**values)


def mapping_text(choices: Choices) -> str:
    """The content of a mapping file."""
    import tomlkit

    stamp = tomlkit.inline_table()
    stamp.update(kind="mapping", format=FORMAT)
    content: dict[str, Any] = {"growinv": stamp}
    content |= {name: getattr(choices, name) for name in _SETTINGS if getattr(choices, name)}
    content |= {name: dict(getattr(choices, name)) for name in _TABLES}
    return f"# How to read these records. Give this file as --mapping.\n{tomlkit.dumps(content)}"
