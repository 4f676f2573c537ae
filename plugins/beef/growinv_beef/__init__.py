"""The US beef import quota as an adaptive control problem, after Rausser and Freebairn (1974)."""

from typing import Any

from growinv.plugin import Model, hookimpl

from ._model import BeefTrade

__all__ = ["BeefTrade"]


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [BeefTrade()]
