"""The correction to the sum of the animals' values, and its fit by least squares.

With the restraints priced, a period's reward is the bound, less a loss that is never negative,
less the expected change in the sum of the values. So the correction is minus the losses to come,
beyond their mean. Regressing those, and not rewards, leaves out the luck of the single animals.

A curve is given by its slope at each knot. The slope is linear between knots, constant beyond
them, and never rises.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import Array
from .._kernels.herd.simulator import KNOTS

_QUANTILES = (0.005, 0.04, 0.14, 0.3, 0.5, 0.7, 0.86, 0.96, 0.995)
_SWEEPS = 40  # a closed herd remembers a shortage for generations
_RIDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Correction:
    """`knots` and `slopes` are by season, term and knot."""

    knots: Array
    slopes: Array

    @classmethod
    def zero(cls, seasons: int, n_terms: int) -> "Correction":
        knots = np.broadcast_to(np.arange(float(KNOTS)), (seasons, n_terms, KNOTS))
        return cls(knots, np.zeros(knots.shape))

    def table(self) -> Array:
        """Each knot's place, value, slope and curvature."""
        gaps, table = np.diff(self.knots), np.zeros((*self.knots.shape, 4))
        table[..., 0], table[..., 2] = self.knots, self.slopes
        table[..., 1:, 1] = (gaps * (self.slopes[..., 1:] + self.slopes[..., :-1]) / 2).cumsum(-1)
        table[..., :-1, 3] = np.diff(self.slopes) / gaps
        return table

    def toward(self, other: "Correction", step: float) -> "Correction":
        """Part of the way to `other`, on its knots."""
        own = np.empty(other.slopes.shape)
        for curve in np.ndindex(own.shape[:2]):
            own[curve] = np.interp(other.knots[curve], self.knots[curve], self.slopes[curve])
        return Correction(other.knots, own + step * (other.slopes - own))


def _knots(index: Array) -> Array:
    knots = np.quantile(index, _QUANTILES)
    # An index that takes few values would repeat a knot.
    least = 0.01 * (knots[-1] - knots[0]) + 1e-4 * np.abs(knots).max() or 1.0
    steps = least * np.arange(KNOTS)
    return np.maximum.accumulate(knots - steps) + steps


def _design(indices: Array, seasons: Array, knots: Array, curves: Array) -> Any:
    """A column per season; then, per curve, its index and minus each interval's ramp, summed."""
    from scipy.sparse import csr_array

    n, n_terms = indices.shape
    at = knots[seasons]
    gaps, beyond = np.diff(at), np.maximum(indices[..., None] - at[..., :-1], 0)
    within = np.minimum(beyond, gaps)
    basis = np.concatenate(
        [(indices - at[..., KNOTS // 2])[..., None], within - beyond - within**2 / (2 * gaps)], -1
    )
    basis /= (at[..., -1] - at[..., 0])[..., None]
    columns = len(knots) + KNOTS * curves[seasons][..., None] + np.arange(KNOTS)
    return csr_array(
        (
            np.column_stack([np.ones(n), basis.reshape(n, -1)]).ravel(),
            np.column_stack([seasons, columns.reshape(n, -1)]).ravel(),
            np.arange(n + 1) * (1 + n_terms * KNOTS),
        ),
        shape=(n, len(knots) + KNOTS * (curves.max() + 1)),
    )


def fit(
    indices: Array, losses: Array, seasons: Array, seasonal: list[bool], memory: float
) -> tuple[Correction, float]:
    """The correction for runs given as herds x periods, and the R^2 of its last regression.

    The losses to come count as simulated for about `memory` periods, and after that as the last
    regression predicts them (lambda-returns).
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    year, (herds, periods, n_terms) = int(seasons.max()) + 1, indices.shape
    flat, seasons = indices.reshape(-1, n_terms), seasons.ravel()
    knots, curves = np.empty((year, n_terms, KNOTS)), np.empty((year, n_terms), int)
    n_curves = 0
    for k in range(n_terms):
        samples = [flat[seasons == s, k] for s in range(year)] if seasonal[k] else [flat[:, k]]
        knots[:, k] = [_knots(sample) for sample in samples]
        curves[:, k] = n_curves + np.arange(len(samples))
        n_curves += len(samples)
    design = _design(flat, seasons, knots, curves)
    # The last period has no future to be fitted to.
    fitted = np.tile(np.arange(periods) < periods - 1, herds)
    rows = design[fitted]

    # With the free coefficients first, the triangle's last block is a problem for NNLS alone.
    column = np.arange(design.shape[1]) - year
    bounded = (column >= 0) & (column % KNOTS > 0)
    order, free = np.argsort(bounded, kind="stable"), int((~bounded).sum())
    gram = (rows.T @ rows).toarray()[np.ix_(order, order)]
    # The constants bear no penalty, or an index that never varies would get a slope from them.
    triangle = cholesky(gram + np.diag(_RIDGE * rows.shape[0] / year * (order >= year)))

    coefficients, fading = np.zeros(order.size), np.exp(-1 / memory)
    for _ in range(_SWEEPS):
        values = (design @ coefficients).reshape(herds, periods)
        surprises = np.diff(values) - losses[:, 1:]
        surprises -= surprises.mean()
        for period in range(periods - 3, -1, -1):
            surprises[:, period] += fading * surprises[:, period + 1]
        targets = (values[:, :-1] + surprises).ravel()
        right = solve_triangular(triangle, (rows.T @ targets)[order], trans="T")
        bends = nnls(triangle[free:, free:], right[free:], maxiter=50 * order.size)[0]
        rest = solve_triangular(
            triangle[:free, :free], right[:free] - triangle[:free, free:] @ bends
        )
        coefficients[order] = np.concatenate([rest, bends])

    parts = coefficients[year:].reshape(-1, KNOTS)[curves]
    parts[..., 1:] *= -1
    slopes = parts.cumsum(-1) / (knots[..., -1:] - knots[..., :1])
    seasons = seasons[fitted]
    spread = np.var(targets - (np.bincount(seasons, targets) / np.bincount(seasons))[seasons])
    explained = 1 - np.var(targets - rows @ coefficients) / spread if spread else 1.0
    return Correction(knots, slopes), float(explained)
