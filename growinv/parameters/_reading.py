"""Reading parameter files, which are TOML."""

import os
import re
import tomllib
import warnings
from typing import Any

from .._core.errors import ModelError
from .._core.hooks import Offered
from .._core.registry import registry
from .._core.wording import other_format, quoted
from ..io import FilePath, decode, is_garbled, read_bytes

FORMAT = 1
MAX_FILE_BYTES = 10_000_000
STAMP = "growinv"


def _serves(name: Any, model: Offered) -> bool:
    """Whether a file for the model `name` suits `model`: itself, or an extension of it."""
    if name == model.name:
        return True
    base = registry().added["model"].get(str(name))
    return base is not None and base.parameters in model.parameters.__mro__[1:]


class ParameterFile:
    """The values in a file, and the line that each is on."""

    def __init__(self, path: FilePath, model: Offered) -> None:
        self.path = os.fspath(path)
        self.folder = os.path.dirname(os.path.abspath(path))
        text, encoding = decode(read_bytes(path, MAX_FILE_BYTES), self.path)
        if not text.strip():
            warnings.warn(f"{self.path} is empty, so it changes no parameter", stacklevel=2)
        # Text pasted from a page or a mail may bring a code fence and no-break spaces.
        text = re.sub(r"(?m)^```\w*$", "", text)
        self.lines = [
            line if re.search("[\"']", line) else line.replace("\u00a0", " ")
            for line in text.split("\n")
        ]
        for number, line in enumerate(self.lines if encoding == "cp1252" else (), 1):
            if is_garbled(line.partition("#")[0]):
                raise ModelError(f"{self.path}, line {number}: save the file as UTF-8")
        try:
            self.values = tomllib.loads("\n".join([*self.lines, ""]))
        except (ValueError, RecursionError) as error:
            raise self._syntax_error(str(error)) from None
        self._check_stamp(self.values.pop(STAMP, {}), model)

    def _syntax_error(self, reason: str) -> ModelError:
        place = re.search(r" \(at line (\d+), column (\d+)\)", reason)
        if not place:
            return ModelError(f"{self.path} is not valid TOML: {reason}")
        line, reason = self.lines[int(place[1]) - 1].strip(), reason[: place.start()]
        if re.search(r"=\s*-?\d+,\d", line):
            reason = "write numbers with a decimal point and no thousands separator"
        elif re.search("[\u201c\u201d\u2018\u2019]", line):
            reason = 'use straight quotes (")'
        elif "\\" in line:
            reason = "write a path with / or between single quotes"
        elif "overwrite" in reason:
            reason = "this parameter is given twice"
        elif re.search(r"=\s*[^\W\d]", line):
            reason = "text needs quotes, and true and false are in lower case"
        return ModelError(
            f"{self.path}, line {place[1]}, column {place[2]}: cannot read {quoted(line)}: {reason}"
        )

    def _check_stamp(self, stamp: Any, model: Offered) -> None:
        if not isinstance(stamp, dict) or not set(stamp) <= {"format", "model"}:
            raise ModelError(f"{self.where(STAMP)}: {STAMP} holds only format and model")
        if stamp.get("format", FORMAT) != FORMAT:
            raise ModelError(
                f"{self.where(STAMP)}: the file {other_format(stamp['format'], FORMAT)}"
            )
        if not _serves(stamp.get("model", model.name), model):
            raise ModelError(
                f"{self.where(STAMP)}: these parameters are for the model {stamp['model']!r}, "
                f"not {model.name!r}"
            )

    def line(self, name: str) -> int | None:
        """The line that sets the dotted `name`, or the list or group that holds it."""
        table, counts, best = "", dict[str, int](), None
        for number, line in enumerate(self.lines, 1):
            if header := re.match(r"\s*\[(\[?)([^\W\d][^\],]*)\]", line):
                table = key = re.sub(r"[\s\"']", "", header[2])
                if header[1]:
                    counts[table] = counts.get(table, -1) + 1
                    table = key = f"{table}.{counts[table]}"
            elif setting := re.match(r"([^#=\[{]+)=", line):
                key = f"{table}.{''.join(setting[1].split())}".replace('"', "").lstrip(".")
            else:
                continue
            if f"{key}.".startswith(f"{name}."):
                return number
            if f"{name}.".startswith(f"{key}.") and not header:
                best = number
        return best

    def where(self, name: str) -> str:
        """The place of a parameter, to begin a message with."""
        line = self.line(name)
        return self.path if line is None else f"{self.path}, line {line}"
