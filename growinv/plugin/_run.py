"""Run a model by name."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import io
from .._errors import ModelError
from ..io._files import FilePath
from ..io._wording import listing
from ._layers import changed
from ._loading import Params, load_parameters
from ._model import Model
from ._registry import ModelName, find_model
from ._report import Report

if TYPE_CHECKING:
    import pandas as pd


def _summary_value(model: Model[Any], name: str, value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float) and math.isnan(value):
        raise ModelError(f"the model {model.name!r} gave NaN for {name!r} with these parameters")
    if not isinstance(value, str | int | float | None):
        raise ModelError(
            f"the model {model.name!r} gave a {type(value).__name__} for {name!r}; a summary holds "
            "numbers, text, booleans and None"
        )
    return value


def ignored_notes(model: Model[Any], parameters: Any) -> list[str]:
    """A sentence for each setting without which parameters were changed in vain."""
    if not (ignored := model.ignored(parameters)):
        return []
    moved = changed(parameters)
    by_need: dict[str, list[str]] = {}
    for place, need in ignored.items():
        by_need.setdefault(need, []).extend(n for n in moved if f"{n}.".startswith(f"{place}."))
    return [
        f"{listing(names)} {'has' if len(names) == 1 else 'have'} no effect without {need}."
        for need, names in by_need.items()
        if names
    ]


def signed(
    report: Report, model: Model[Any], parameters: Any, notes: tuple[str, ...] = ()
) -> Report:
    """A plugin's report, checked, with the model's name and the parameters filled in."""
    if not isinstance(report, Report):
        raise ModelError(f"the model {model.name!r} gave a {type(report).__name__}, not a Report")
    return dataclasses.replace(
        report,
        summary={key: _summary_value(model, key, value) for key, value in report.summary.items()},
        notes=tuple(dict.fromkeys((*report.notes, *ignored_notes(model, parameters), *notes))),
        model=model.name,
        parameters=parameters if report.parameters is None else report.parameters,
    )


def run(
    model: ModelName,
    /,
    params: Params = None,
    *,
    preset: str | None = None,
    **overrides: Any,
) -> Report:
    """Solve a model, with its defaults, then `preset`, then `params`, then `overrides`.

    `params` is the path of a parameter file, a mapping, the `parameters` of an earlier report, or
    a list of these.
    """
    found = find_model(model)
    parameters = load_parameters(found, params, preset=preset, **overrides)
    return signed(found.solve(parameters), found, parameters)


def simulate(
    model: ModelName,
    /,
    params: Params = None,
    *,
    seed: int = 0,
    preset: str | None = None,
    **overrides: Any,
) -> Report:
    """Simulate a model's best policy; the same `seed` gives the same report."""
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise ModelError(f"seed must be a whole number from 0, not {seed!r}")
    found = find_model(model)
    parameters = load_parameters(found, params, preset=preset, **overrides)
    return signed(found.simulate(parameters, int(seed)), found, parameters)


def layouts_for(model: Model[Any], command: str) -> tuple[io.Layout, ...]:
    """The tables that the model's `fit` or `advise` takes."""
    if not (layouts := getattr(model, f"{command}_layouts")):
        raise model._lacks(command)
    return layouts


def _with_records(
    command: str,
    model: ModelName,
    source: Any,
    params: list[Any],
    preset: str | None,
    **reading: Any,
) -> Report:
    found = find_model(model)
    layouts = layouts_for(found, command)
    parameters = load_parameters(found, params, preset=preset)
    if not isinstance(source, io.Records):
        source = io.read_table(source, layouts, **reading)
    elif source.layout not in [layout.name for layout in layouts]:
        raise ModelError(f"{command} of the model {found.name!r} takes no {source.layout!r} table")
    return signed(getattr(found, command)(parameters, source), found, parameters, source.notes)


def fit(
    model: ModelName,
    records: FilePath | pd.DataFrame | io.Records,
    /,
    params: Params = None,
    *,
    preset: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    **overrides: Any,
) -> Report:
    """Estimate parameters from records. They are the report's `parameters`.

    `units` and `columns` are as in `growinv.io.read_table`; for its other options, pass its result.
    """
    layers = [params, overrides]
    return _with_records("fit", model, records, layers, preset, units=units, columns=columns)


def advise(
    model: ModelName,
    records: FilePath | pd.DataFrame | io.Records,
    /,
    params: Params = None,
    *,
    preset: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    **overrides: Any,
) -> Report:
    """A decision and a value for each animal or flock in `records`. The options are as in `fit`."""
    layers = [params, overrides]
    return _with_records("advise", model, records, layers, preset, units=units, columns=columns)
