"""What a strategy decides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Floats, finite
from .._core.errors import ModelError
from .._core.frozen import Frozen
from ._shapes import shaped


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Frozen):
    """A strategy's first control, within the bounds, and the plan behind it.

    `expected_gain` is (1) under the strategy's own assumptions. Before bounds, the plan for period
    t + 1 is `u = feedback[t] @ y + intercept[t]`, and `curvature[t]` is its N; "m" has no such
    plan. `positive_curvature` says whether every N is positive definite. `converged`, `iterations`
    and `residual` describe the search of "sf". `control_error` and `gain_error` are the standard
    errors of "m", and zero for the others.
    """

    strategy: str
    first_control: Floats
    expected_gain: float
    feedback: Floats | None = None
    intercept: Floats | None = None
    curvature: Floats | None = None
    positive_curvature: bool = True
    converged: bool = True
    iterations: int = 0
    residual: float = 0.0
    control_error: Floats
    gain_error: float = 0.0
    _unbounded: Floats

    def expected_loss(self, other: Solution | ArrayLike) -> float:
        """The loss (49), by this strategy's reckoning, from another first control than its own."""
        if self.curvature is None:
            raise ModelError('the gain of "m" is not quadratic: measure the loss against "sf"')
        if np.linalg.eigvalsh(self.curvature[0])[0] <= 0:
            raise ModelError(
                "the first period's curvature is not positive, so (49) does not measure a loss; "
                "use compare instead"
            )
        given = other.first_control if isinstance(other, Solution) else finite("control", other)
        theirs = shaped("control", given, self.first_control.shape) - self._unbounded
        ours = self.first_control - self._unbounded
        return float(theirs @ self.curvature[0] @ theirs - ours @ self.curvature[0] @ ours)

    def __repr__(self) -> str:
        def listed(values: Floats, digits: int) -> str:
            return "[" + ", ".join(f"{value:.{digits}g}" for value in values) + "]"

        control, gain = listed(self.first_control, 6), f"{self.expected_gain:.8g}"
        if self.strategy == "m":
            control += f" +- {listed(self.control_error, 2)}"
            gain += f" +- {self.gain_error:.2g}"
        text = f"strategy={self.strategy!r}, first_control={control}, expected_gain={gain}"
        if self.strategy == "sf":
            text += f", converged={self.converged}, iterations={self.iterations}"
            text += f", positive_curvature={self.positive_curvature}"
        return f"Solution({text})"
