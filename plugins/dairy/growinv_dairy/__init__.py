"""Which dairy cows to keep, inseminate and replace."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._herd._model import DairyHerd
from ._model import Dairy

__all__: list[str] = []


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [Dairy(), DairyHerd()]
