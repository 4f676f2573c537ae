"""The installed models, found by entry point."""

import contextlib
import functools
import importlib.metadata
import itertools
import os
import re
import sys
import types
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pluggy

from .._core.wording import suggestion
from .._errors import ModelError
from .._extensions import BUILT_IN_SUFFIXES, has_added_format
from . import _hooks
from ._model import Model
from ._parameters import Parameters

ModelName = str | os.PathLike[str] | Model[Any]


@dataclass
class Registry:
    """What plugins add, by kind and name, and a sentence for each thing that was left out."""

    added: dict[str, dict[str, Any]] = field(
        default_factory=lambda: {"model": {}, "method": {}, "format": {}}
    )
    owners: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    @property
    def models(self) -> dict[str, Model[Any]]:
        return self.added["model"]

    def package(self, model: str) -> tuple[str, str]:
        """The name and version of the package that a model comes from."""
        return self.owners["model", model]


def _package(entry: importlib.metadata.EntryPoint) -> tuple[str, str]:
    return (entry.dist.name, entry.dist.version) if entry.dist else (entry.module, "")


def _offered(entry: importlib.metadata.EntryPoint) -> list[tuple[str, str, Any]]:
    """The kind, name and object of everything that a plugin adds."""
    module = entry.load()
    wanted = getattr(module, "GROWINV_INTERFACE", 1)
    if wanted not in range(1, _hooks.INTERFACE + 1):
        raise TypeError(
            f"it wants version {wanted!r} of the hook interface, and this growinv has "
            f"version {_hooks.INTERFACE}"
        )
    # A manager each, so that one plugin's failure is its own.
    manager = pluggy.PluginManager("growinv")
    manager.add_hookspecs(_hooks)
    manager.register(module, entry.name)
    manager.check_pending()
    offered: list[tuple[str, str, Any]] = []
    for model in itertools.chain(*manager.hook.growinv_models()):
        if not isinstance(model, Model):
            raise TypeError(f"{model!r} is not an instance of Model")
        if not (model.name and model.title and issubclass(model.parameters, Parameters)):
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


def _built_in(kind: str, name: str) -> bool:
    if kind == "method":
        from ..mdp._solve import METHODS

        return name in METHODS
    return kind == "format" and name in BUILT_IN_SUFFIXES


@functools.cache
def registry() -> Registry:
    """Load every plugin. A name goes to growinv's own, else to the first package by name."""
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
            if (kind, name) in found.owners or _built_in(kind, name):
                found.problems.append(
                    f"the {kind} {name!r} of {plugin} is left out: the package "
                    f"{found.owners.get((kind, name), ['growinv'])[0]} has a {kind} of that name"
                )
            else:
                found.added[kind][name], found.owners[kind, name] = addition, package
    for problem in found.problems:
        warnings.warn(problem, stacklevel=2)
    return found


def models() -> Mapping[str, Model[Any]]:
    """Every installed model, by name. A plugin that fails to load is left out with a warning."""
    return types.MappingProxyType(dict(sorted(registry().models.items())))


def find_model(model: ModelName) -> Model[Any]:
    """The model of that name or in that file, or the model itself."""
    if isinstance(model, Model):
        return model
    if isinstance(model, str | os.PathLike) and (
        os.fspath(model).lower().endswith(".hmp") or has_added_format(model)
    ):
        from ._hmp import HmpFile

        return HmpFile(os.fspath(model))
    if not isinstance(model, str):
        raise ModelError(f"a model is a name, an .hmp file or an instance of Model, not {model!r}")
    if model not in models():
        raise ModelError(f"unknown model {model!r}; {suggestion(model, models(), 'models')}")
    return models()[model]
