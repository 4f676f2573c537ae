"""Plant expansion and replacement, after Trippi (1972)."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._model import PlantExpansion
from ._replacement._model import PlantReplacement

__all__ = ["growinv_models"]


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [PlantExpansion(), PlantReplacement()]
