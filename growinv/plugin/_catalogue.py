"""Reports about the models themselves."""

from typing import Any

from ._fields import Slot, leaves
from ._layers import plain
from ._model import Model
from ._parameter_text import toml_value
from ._parameters import Parameters
from ._registry import models, registry
from ._report import Report


def offers(model: Model[Any], command: str) -> bool:
    """Whether the model has its own method of that name."""
    return getattr(type(model), command) is not getattr(Model, command)


def model_rows() -> list[dict[str, str]]:
    """Each installed model's name, title, package, version, commands and presets."""
    commands = ("solve", "fit", "advise", "simulate")
    return [
        {
            "name": name,
            "title": model.title,
            "package": registry().package(name)[0],
            "version": registry().package(name)[1],
            "commands": ", ".join(c for c in commands if offers(model, c)),
            "presets": ", ".join(model.presets),
        }
        for name, model in models().items()
    ]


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


def as_report(name: str, rows: list[dict[str, Any]], **fields: Any) -> Report:
    """A report whose one table holds `rows`."""
    import pandas as pd

    return Report(summary={}, tables={name: pd.DataFrame(rows, dtype=object)}, **fields)
