"""The base of models that put a plugin's one-animal model into a `growinv.herd.Herd`."""

from ._model import HerdModel
from ._runs import HerdRuns

__all__ = ["HerdModel", "HerdRuns"]
