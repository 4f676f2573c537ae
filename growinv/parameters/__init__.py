"""Declaring, loading and writing parameters. `growinv.plugin` hands on what is public of it."""

from ._declaring import Parameters, parameter
from ._draft import Draft, Params
from ._fields import Slot, leaves, paths
from ._layers import Layers, changed, flat, plain
from ._writing import parameter_rows, parameter_text, portable, stored_parameters, toml_value

__all__: list[str] = []
