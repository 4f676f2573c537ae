"""A regular grid over a normal distribution, and the spreading of other normals onto it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import ndtr

from .._core.checks import Floats
from .._core.memory import require_memory

_TAIL = 5.0  # standard deviations; what lies beyond joins the outermost point
_NEGLIGIBLE = 1e-10
_LEAP = 3.0  # the most that one step on an axis moves another, in its standard deviations


@dataclass(frozen=True, eq=False)
class Grid:
    """The points `origin + basis @ index`, for whole indices within `shape`."""

    origin: Floats
    basis: Floats
    inverse: Floats
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def points(self) -> Floats:
        indices = np.indices(self.shape).reshape(len(self.shape), self.size)
        return self.origin + indices.T @ self.basis.T

    def coordinates(self, means: Floats) -> Floats:
        return (means - self.origin) @ self.inverse.T

    def nearest(self, means: Floats) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Each mean's nearest point, and whether it is over half a step beyond the edge."""
        rounded = np.rint(self.coordinates(means))
        inside = np.clip(rounded, 0, np.array(self.shape) - 1)
        strides = [np.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        return (inside @ np.array(strides)).astype(np.int64), (inside != rounded).any(1)

    def spread(self, means: Floats, cov: Floats) -> sp.csr_array:
        """A row of probabilities for each N(mean, cov), with exactly that mean within the grid.

        The axes are drawn in turn, each given those before.
        """
        centres, cov = self.coordinates(means), self.inverse @ cov @ self.inverse.T
        variances = np.maximum(np.diag(cov), 0)
        entries = len(means) * np.prod(2 * _TAIL * np.sqrt(variances) + 4)
        require_memory(entries * (48 + 16 * len(self.shape)), "the transitions between beliefs")
        row, column = np.arange(len(means)), np.zeros(len(means), np.int64)
        probability = np.ones(len(means))
        for axis in range(len(cov)):
            variance = cov[axis, axis] if cov[axis, axis] > 1e-12 else 0.0
            nodes, shares = _discretise(centres[:, axis], variance)
            source, which = np.nonzero(shares * probability[:, None] > _NEGLIGIBLE)
            node, centres = nodes[source, which], centres[source]
            row, probability = row[source], probability[source] * shares[source, which]
            stride = int(np.prod(self.shape[axis + 1 :]))
            column = column[source] + stride * node.clip(0, self.shape[axis] - 1).astype(np.int64)
            if variance:
                # A centre between points forces a variance that may exceed the one asked for.
                actual = (shares * nodes**2).sum(1) - (shares * nodes).sum(1) ** 2
                surprise = (node - centres[:, axis]) / np.maximum(actual, variance)[source]
                # A rare whole step would throw the followers far; they keep their variance instead.
                link = cov[axis] * min(1, _LEAP * np.sqrt(variance))
                centres += surprise[:, None] * link
                cov = cov - np.outer(link, link) / variance
        probability /= np.bincount(row, probability)[row]
        return sp.csr_array((probability, (row, column)), shape=(len(means), self.size))


def covering(centres: Floats, covs: Floats, order: list[int], points: tuple[int, ...]) -> Grid:
    """The grid that covers each N(centres[i], covs[i]).

    The first axis is the state `order[0]`, and each later one is what the earlier ones leave
    unexplained of the next state. A state that they determine gets no axis.
    """
    centre = centres.mean(0)
    apart = centres - centre
    apart[np.abs(apart) <= 1e-12 * np.abs(centre)] = 0
    moments = covs + apart[:, :, None] * apart[:, None, :]
    whole = moments.mean(0)
    rest, columns, kept = whole, [], []
    for state in order:
        if rest[state, state] > 1e-10 * whole[state, state] + 1e-280:
            columns.append(rest[state] / np.sqrt(rest[state, state]))
            kept.append(state)
            rest = rest - np.outer(columns[-1], columns[-1])
    basis = np.reshape(columns, (len(kept), len(centre))).T
    inverse = np.zeros(basis.T.shape)
    inverse[:, kept] = np.linalg.inv(basis[kept])
    shape = np.array([points[state] for state in kept], float)
    require_memory(shape.prod() * 24 * (len(centre) + 1), "the grid of beliefs")
    # Wider as it gets finer, so that the errors of the step and of the edge both vanish.
    deviations = np.sqrt(np.einsum("ai,tij,aj->ta", inverse, moments, inverse).max(0))
    step = 2 * 1.3 * np.sqrt(2 * np.log(shape)) * deviations / (shape - 1)
    origin = centre - basis @ (step * (shape - 1) / 2)
    return Grid(origin, basis * step, inverse / step[:, None], tuple(map(int, shape)))


def _discretise(centres: Floats, variance: float) -> tuple[Floats, Floats]:
    """Whole numbers and their probabilities, with each centre's mean and with `variance`.

    The variance cannot be less than that of the two neighbours of a centre. Interpolating a normal
    keeps its mean and adds up to 1/4 to its variance, so a mixture of two of them is exact.
    """
    reach = int(np.ceil(_TAIL * np.sqrt(variance)))
    below = np.floor(centres)
    steps = np.arange(-reach, reach + 2.0)
    offsets = steps - (centres - below)[:, None]
    shares = _interpolated(offsets, max(variance - 0.25, 0))
    if variance:
        wide = _interpolated(offsets, variance)
        least, most = (shares * offsets**2).sum(1), (wide * offsets**2).sum(1)
        mixture = np.clip((variance - least) / np.maximum(most - least, 1e-300), 0, 1)
        shares += mixture[:, None] * (wide - shares)
    return below[:, None] + steps, shares


def _interpolated(offsets: Floats, variance: float) -> Floats:
    """The expected linear interpolation weights of N(0, variance) on points one apart."""
    # E max(offset - X, 0): its differences are the weights' running sums.
    if variance:
        z = offsets / np.sqrt(variance)
        shortfall = offsets * ndtr(z) + np.sqrt(variance / (2 * np.pi)) * np.exp(-0.5 * z * z)
    else:
        shortfall = np.maximum(offsets, 0)
    return np.diff(np.diff(shortfall), prepend=0, append=1)
