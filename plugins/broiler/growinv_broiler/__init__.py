"""Broilers: when to sell a flock (Hochman and Lee, 1972)."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._model import Broiler
from ._schedule._model import BroilerSchedule

__all__: list[str] = []


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [Broiler(), BroilerSchedule()]
