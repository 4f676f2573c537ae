"""What the methods pass to each other, and when they stop."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.checks import Array
from .._core.errors import ModelError
from ._bellman import EPSILON, Bellman, typical

_RELATIVE_TOLERANCE = 1e-9


class Singular(ModelError):
    """Raised without a message, since there is only one."""

    def __str__(self) -> str:
        return (
            "a policy's linear system is singular in double precision: some states are left with a "
            "probability too small to tell from zero"
        )


@dataclass(eq=False)
class Estimate:
    """A method's state: `values` and `gain` as in `Bellman`, and a pair for each node."""

    values: Array
    gain: float
    choice: Array
    bound: float = np.inf
    floor: float = 0.0  # the part of the bound that is rounding
    iterations: int = 0
    method: str = ""
    gains: Array | None = None  # per node, where they differ
    ceilings: Array | None = None  # closer than the bound: per node, or per end component
    shares: Array | None = None  # per pair, where shocks make the policy random
    knows_policy: bool = False  # `choice` is a better start than `values`
    stalled: bool = False  # policy iteration should take over

    def certify(self, bellman: Bellman, residual: float, scale: float) -> None:
        """Set the bound from the largest Bellman residual, among numbers of size `scale`."""
        self.floor = bellman.rounding(scale) * bellman.horizon + 2 * EPSILON * abs(self.gain)
        self.bound = float(residual * bellman.horizon + self.floor)


@dataclass
class Goal:
    """`tol` is what the method aims for. A default one grows with the result."""

    tol: float
    by_default: bool
    max_iterations: float

    @classmethod
    def of(
        cls, bellman: Bellman, tol: float | None, max_iterations: int | None, shocks: float = 0.0
    ) -> "Goal":
        most = np.inf if max_iterations is None else max_iterations
        if tol is not None:
            return cls(tol, False, most)
        implied = max(bellman.typical_reward, shocks) / (bellman.largest_measure or 1)
        return cls(_RELATIVE_TOLERANCE * implied, True, most)

    def for_typical(self, result: Array) -> "Goal":
        """This goal, with a default tolerance that suits a typical entry of `result`."""
        if not self.by_default:
            return self
        return replace(self, tol=max(self.tol, _RELATIVE_TOLERANCE * typical(result)))

    def allow_for(self, result: Array) -> None:
        """A default tolerance is relative to the result, once each state has been judged alone."""
        if self.by_default:
            size = np.abs(result[np.isfinite(result)]).max(initial=0)
            self.tol = max(self.tol, _RELATIVE_TOLERANCE * size)

    def met(self, estimate: Estimate) -> bool:
        return bool(estimate.bound <= self.tol)

    def ends(self, estimate: Estimate) -> bool:
        """Is the goal met, or as near as rounding allows, or are the iterations used up?"""
        return (
            estimate.bound <= self.tol
            or (estimate.floor > self.tol / 1.05 and estimate.bound <= 2 * estimate.floor)
            or estimate.iterations >= self.max_iterations
        )
