"""When to cull a sow, judged on her whole litter record."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._herd._model import SowHerd
from ._model import Sow

__all__ = ["growinv_models"]


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [Sow(), SowHerd()]
