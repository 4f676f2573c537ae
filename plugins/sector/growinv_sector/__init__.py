"""What a farm sector plants, and at what prices, when farmers avoid risk."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._model import SectorRisk

__all__: list[str] = []


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [SectorRisk()]
