"""What the methods pass to each other, and when they stop."""

from dataclasses import dataclass

import numpy as np

from .._core.checks import Array
from ._bellman import EPSILON, Bellman

_RELATIVE_TOLERANCE = 1e-9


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
    knows_policy: bool = False  # `choice` is a better start than `values`
    stalled: bool = False  # policy iteration should take over

    def certify(self, bellman: Bellman, residual: float, scale: float) -> None:
        """Set the bound from the largest Bellman residual, among numbers of size `scale`."""
        self.floor = bellman.rounding(scale) * bellman.horizon + 2 * EPSILON * abs(self.gain)
        self.bound = float(residual * bellman.horizon + self.floor)


@dataclass
class Goal:
    """`tol` is what the method aims for. A default one gives way to rounding, within reason."""

    tol: float
    by_default: bool
    max_iterations: float

    @classmethod
    def of(cls, bellman: Bellman, tol: float | None, max_iterations: int | None) -> "Goal":
        most = np.inf if max_iterations is None else max_iterations
        if tol is not None:
            return cls(tol, False, most)
        # The median, so that a few huge penalties do not loosen it.
        sizes = np.abs(bellman.myopic[0])
        sizes = sizes[sizes > 0]
        sizes = np.sort(sizes[:: sizes.size // 1000 + 1])
        typical = sizes[sizes.size // 2] if sizes.size else 0.0
        return cls(_RELATIVE_TOLERANCE * typical / (bellman.largest_measure or 1), True, most)

    def met(self, estimate: Estimate) -> bool:
        slack = min(4 * estimate.floor, 1e5 * self.tol) if self.by_default else 0.0
        return bool(estimate.bound <= max(self.tol, slack))

    def ends(self, estimate: Estimate) -> bool:
        """Is the goal met, or as near as rounding allows, or are the iterations used up?"""
        return (
            estimate.bound <= self.tol
            or (estimate.floor > self.tol / 1.05 and estimate.bound <= 2 * estimate.floor)
            or estimate.iterations >= self.max_iterations
        )
