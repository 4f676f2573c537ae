"""When to sell, replace or expand things that grow and age.

Public names are those in the `__all__` of this package and of its subpackages.
"""

from typing import TYPE_CHECKING

from ._core import threads as _threads  # fails early, and clearly, without the kernels
from ._core.errors import ConvergenceWarning, ModelError
from ._core.lazy import lazy_names as _lazy_names
from ._core.version import __version__

if TYPE_CHECKING:
    from . import (
        bayes,
        capacity,
        control,
        herd,
        io,
        market,
        mdp,
        plugin,
        report,
        stopping,
        sweep,
        testing,
    )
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
    **dict.fromkeys(__all__, ".mdp"),
    **dict.fromkeys(("advise", "fit", "run", "simulate"), ".plugin"),
    **dict.fromkeys(("read_hmp", "write_hmp"), ".io"),
    **{name: f".{name}" for name in _SUBPACKAGES},
}
if not TYPE_CHECKING:
    __getattr__ = _lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
