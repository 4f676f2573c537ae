"""Linear programs, by HiGHS."""

from typing import Any

from .._core.checks import Array
from .._core.interrupt import interruptible


def minimise(cost: Array, **constraints: Any) -> Any:
    """SciPy's `linprog`, at a vertex, to tolerances that suit a scaled program."""
    # Imported here because it is slow to load, and the conic method seldom needs it.
    from scipy.optimize import linprog

    options: Any = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    return interruptible(lambda: linprog(cost, method="highs-ds", options=options, **constraints))
