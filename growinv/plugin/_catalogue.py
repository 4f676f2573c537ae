"""Reports about the models themselves."""

from typing import Any

from ..report import Report
from ._model import Model
from ._registry import models, registry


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


def as_report(name: str, rows: list[dict[str, Any]], **fields: Any) -> Report:
    """A report whose one table holds `rows`."""
    import pandas as pd

    return Report(summary={}, tables={name: pd.DataFrame(rows, dtype=object)}, **fields)
