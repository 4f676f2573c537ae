"""When to sell, replace or expand things that grow and age.

Public names are those in the `__all__` of this package and of its subpackages.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _threads  # noqa: F401  (fails early, and clearly, without the kernels)
from ._errors import ConvergenceWarning, ModelError

if TYPE_CHECKING:
    from .io import read_hmp, write_hmp
    from .mdp import (
        MDP,
        Average,
        Discounted,
        FiniteHorizon,
        Hierarchy,
        Solution,
        Total,
        evaluate,
        solve,
        solve_constrained,
    )
    from .plugin import advise, fit, run, simulate

__version__ = "0.2.0"

__all__ = [
    "MDP",
    "Average",
    "ConvergenceWarning",
    "Discounted",
    "FiniteHorizon",
    "Hierarchy",
    "ModelError",
    "Solution",
    "Total",
    "advise",
    "evaluate",
    "fit",
    "read_hmp",
    "run",
    "simulate",
    "solve",
    "solve_constrained",
    "write_hmp",
]

# Loaded on first use, so that `import growinv` costs next to nothing.
_SUBPACKAGES = (
    *("bayes", "capacity", "control", "herd", "io", "market", "mdp"),
    *("plugin", "report", "stopping", "sweep", "testing"),
)
_HOMES = {
    **dict.fromkeys(("advise", "fit", "run", "simulate"), "plugin"),
    **dict.fromkeys(("read_hmp", "write_hmp"), "io"),
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'growinv' has no attribute {name!r}")
    found = getattr(importlib.import_module(f".{_HOMES.get(name, 'mdp')}", __name__), name)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
