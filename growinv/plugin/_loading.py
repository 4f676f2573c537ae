"""A model's parameters, by its name."""

from typing import Any

from ..parameters import Draft, Params, parameter_text
from ._registry import ModelName, find_model


def load_parameters(
    model: ModelName,
    /,
    params: Params = None,
    *,
    preset: str | None = None,
    **overrides: Any,
) -> Any:
    """A model's checked parameters: its defaults, then `preset`, then `params`, then `overrides`.

    `params` is the path of a parameter file, a mapping, the model's `Parameters`, or a list of
    these, of which the later win. A name in a group or a list is dotted: "feed.price", "rates.0".
    """
    draft = Draft(find_model(model), params, preset)
    draft.add(overrides)
    return draft.check()


def format_parameters(
    model: ModelName,
    /,
    params: Params = None,
    *,
    preset: str | None = None,
    **overrides: Any,
) -> str:
    """The text of a parameter file with every parameter, its unit, meaning and source."""
    found = find_model(model)
    return parameter_text(found.name, load_parameters(found, params, preset=preset, **overrides))
