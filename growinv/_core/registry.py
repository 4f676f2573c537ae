"""What the installed plugins add: models, solution methods and file formats.

pluggy and the plugins are loaded only when someone asks for a name that is not built in.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import re
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import ModelError

if TYPE_CHECKING:
    import importlib.metadata

BUILT_IN = {
    "model": (),
    "method": (
        "auto",
        "renewal",
        "policy_iteration",
        "value_iteration",
        "gauss_seidel",
        "modified_policy_iteration",
        "linear_programming",
    ),
    "format": (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".hmp"),
}


@dataclass
class Registry:
    """What plugins add, by kind and name, and a sentence for each thing that was left out."""

    added: dict[str, dict[str, Any]] = field(
        default_factory=lambda: {"model": {}, "method": {}, "format": {}}
    )
    owners: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def package(self, model: str) -> tuple[str, str]:
        """The name and version of the package that a model comes from."""
        return self.owners["model", model]


def _package(entry: importlib.metadata.EntryPoint) -> tuple[str, str]:
    return (entry.dist.name, entry.dist.version) if entry.dist else (entry.module, "")


def _offered(entry: importlib.metadata.EntryPoint) -> list[tuple[str, str, Any]]:
    """The kind, name and object of everything that a plugin adds."""
    import pluggy

    from . import hooks

    module = entry.load()
    wanted = getattr(module, "GROWINV_INTERFACE", 1)
    if wanted not in range(1, hooks.INTERFACE + 1):
        raise TypeError(
            f"it wants version {wanted!r} of the hook interface, and this growinv has "
            f"version {hooks.INTERFACE}"
        )
    # A manager each, so that one plugin's failure is its own.
    manager = pluggy.PluginManager("growinv")
    manager.add_hookspecs(hooks)
    manager.register(module, entry.name)
    manager.check_pending()
    offered: list[tuple[str, str, Any]] = []
    for model in itertools.chain(*manager.hook.growinv_models()):
        if not isinstance(model, hooks.Offered):
            raise TypeError(f"{model!r} is not an instance of Model")
        if not model._is_complete():
            raise TypeError(f"{type(model).__name__} needs a name, a title and Parameters")
        offered.append(("model", model.name, model))
    for kind, pattern in (("method", r"[\w-]+"), ("format", r"\.[a-z0-9_-]+")):
        for functions in getattr(manager.hook, f"growinv_{kind}s")():
            for name, function in functions.items():
                if not (re.fullmatch(pattern, name) and callable(function)):
                    raise TypeError(
                        f"the {kind} {name!r} needs a name like {pattern} and a function"
                    )
                offered.append((kind, name, function))
    if not offered:
        raise TypeError("it offers no model, method or format through @hookimpl")
    return offered


@functools.cache
def registry() -> Registry:
    """Load every plugin. A name goes to growinv's own, else to the first package by name."""
    import importlib.metadata

    found = Registry()
    entries = [(_package(e), e) for e in importlib.metadata.entry_points(group="growinv")]
    entries.sort(key=lambda item: (item[0][0] != "growinv", item[0], item[1].name))
    for package, entry in entries:
        plugin = f"the plugin {entry.name!r} of the package {package[0]}"
        try:
            with contextlib.redirect_stdout(sys.stderr):  # keeps --json clean
                offered = _offered(entry)
        except (Exception, SystemExit) as error:
            found.problems.append(f"{plugin} failed to load: {type(error).__name__}: {error}")
            continue
        for kind, name, addition in offered:
            if (kind, name) in found.owners or name in BUILT_IN[kind]:
                found.problems.append(
                    f"the {kind} {name!r} of {plugin} is left out: the package "
                    f"{found.owners.get((kind, name), ['growinv'])[0]} has a {kind} of that name"
                )
            else:
                found.added[kind][name], found.owners[kind, name] = addition, package
    for problem in found.problems:
        warnings.warn(problem, stacklevel=2)
    return found


def has_added_format(path: str | os.PathLike[str]) -> bool:
    suffix = Path(path).suffix.lower()
    return suffix not in ("", *BUILT_IN["format"]) and suffix in registry().added["format"]


def read_added_format(path: str | os.PathLike[str], kind: type) -> Any:
    """What a plugin's reader makes of the file, which must be a `kind`."""
    try:
        content = registry().added["format"][Path(path).suffix.lower()](Path(path))
    except (OSError, ValueError) as error:
        raise ModelError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None
    if not isinstance(content, kind):
        raise ModelError(
            f"{path} holds a {type(content).__name__}, where a {kind.__name__} is needed"
        )
    return content
