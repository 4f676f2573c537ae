"""How far a point is from the Kuhn-Tucker conditions (7.22)-(7.23)."""

import numpy as np

from .._core.checks import Array
from ._program import Point, Program, row_maxima

_TINY = 1e-300


class Conditions:
    """The terms of the conditions at a point; `slopes` are the linear method's demand."""

    def __init__(self, program: Program, point: Point, slopes: Array | None = None) -> None:
        self.program, self.point = program, point
        rows, columns, magnitudes = program.stacked
        glut, use, self.swing = np.split(
            rows @ point.levels, np.cumsum([program.demand.shape[0], program.limits.size])
        )
        multipliers = np.concatenate(
            [glut if slopes is None else slopes, point.rents, point.exposure]
        )
        self.loss = columns @ multipliers - program.margin
        size = magnitudes @ np.abs(multipliers) + np.abs(program.margin)
        # The money that each activity's condition balances; the floor is for costless transfers.
        self.size = np.maximum(size, (program.margin == 0) * 1e-6 * (np.median(size) or 1.0))
        self.slack = program.limits - use
        self.rent_share = point.rents * row_maxima(program.usage, 1 / self.size)
        self.sd = program.lengths(self.swing)

    def residual(self, risk: float | None = None) -> float:
        """The worst relative violation, at a point whose signs and exposures are admissible.

        `risk` is the cost of risk, if not the sum of the cones' lengths.
        """
        program, (levels, rents, exposure) = self.program, self.point
        flow = abs(program.usage) @ levels + np.abs(program.limits)
        flow += (program.limits == 0) * 1e-4 * levels.max() + _TINY
        gap = levels @ np.abs(self.loss) + rents @ np.abs(self.slack)
        gap += abs((self.sd.sum() if risk is None else risk) - exposure @ self.swing)
        violations = (
            np.abs(np.minimum(levels, self.loss / self.size)),
            np.abs(np.minimum(self.rent_share, self.slack / flow)),
            [gap / (levels @ self.size + rents @ np.abs(program.limits) + _TINY)],
        )
        return float(np.concatenate(violations).max())
