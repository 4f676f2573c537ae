"""Yield as classes: known merit, and this month's and last month's test day.

A test day less the cow's merit is a passing part, AR(1), plus noise. The classes follow the
second-order autoregression with the same variance and first two autocorrelations. Both of its
coefficients are positive, so a higher class never leads to a worse future.
"""

import math
from statistics import NormalDist

import numpy as np
import scipy.sparse as sp

from growinv.plugin import Floats

from ._biology import Integers
from ._estimates import Posterior
from ._parameters import DairyParameters
from ._yields import Estimate, Step, Yields

# Five equally likely points of a standard normal variable; they suit a value with kinks.
_NODES = np.array([NormalDist().inv_cdf(share) for share in (0.1, 0.3, 0.5, 0.7, 0.9)])
_NODES /= _NODES.std()
_erfc = np.vectorize(math.erfc)  # importing scipy.special takes longer than all these calls


def _share_out(grid: Floats, mean: Floats, sd: float) -> Floats:
    """A row for each mean: a normal variable shared linearly between neighbouring grid points.

    That keeps the mean, and adds spacing^2 / 6 to the variance, which is taken off first.
    """
    spacing = grid[1] - grid[0]
    sd = np.sqrt(max(sd**2 - spacing**2 / 6, (spacing / 4) ** 2))
    gap = grid - mean[:, None]
    # E(grid - x)+ is max(gap, 0) + tail; apart, the tail keeps its tiny probabilities.
    z = np.abs(gap) / sd
    tail = sd * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * _erfc(z / math.sqrt(2)) / 2)
    linear = np.maximum(1 - np.abs(grid - np.clip(mean, grid[0], grid[-1])[:, None]) / spacing, 0)
    rows = linear + np.diff(np.diff(tail) / spacing, prepend=0, append=0)
    return np.maximum(rows, 0)


def _standard_classes(count: int) -> tuple[Floats, Floats]:
    """Evenly spaced classes of a standard normal variable, and their probabilities."""
    grid = np.linspace(-1, 1, count) * min(np.sqrt(count - 1), 3.5)
    return grid, _share_out(grid, np.zeros(1), 1.0)[0]


def _bracket(grid: Floats, value: Floats) -> tuple[Integers, Floats]:
    """The two classes around each value and their weights, on a new last axis."""
    position = np.clip((value - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1)
    below = np.minimum(position.astype(np.intp), len(grid) - 2)
    above = position - below
    return np.stack([below, below + 1], axis=-1), np.stack([1 - above, above], axis=-1)


class YieldClasses(Yields):
    """States are merit x previous x present class; a heifer gains the last two as she is tested."""

    def __init__(self, parameters: DairyParameters) -> None:
        milk, resolution = parameters.milk, parameters.resolution
        self._milk = milk
        grid, self.start = _standard_classes(resolution.merit_classes)
        self._merit = grid * milk.permanent_sd / np.sqrt(self.start @ grid**2)

        self._variance = milk.passing_sd**2 + milk.test_day_sd**2
        self._real = real = milk.passing_sd**2 / self._variance
        self._lag = lag = real * milk.persistence
        grid, first = _standard_classes(resolution.yield_classes)
        self._classes = grid * np.sqrt(self._variance / (first @ grid**2))

        # Regressions on (present, previous): of the passing part, and so of the next test day.
        k = len(grid)
        now = np.linalg.solve([[1, lag], [lag, 1]], [real, lag])
        ahead = milk.persistence * now
        previous, present = np.repeat(grid, k), np.tile(grid, k)
        second = _share_out(grid, lag * grid, np.sqrt(1 - lag**2))
        later = _share_out(
            grid,
            ahead[0] * present + ahead[1] * previous,
            np.sqrt(1 - ahead @ [lag, lag * milk.persistence]),
        )

        unit = self._classes[-1] / grid[-1]
        fade = np.sqrt(milk.persistence)  # by the middle of the month
        self._carry = fade * real  # of a lone test day into the month
        zero = np.zeros(1)
        self._steps = [
            self._step(first[None], zero, zero, zero),
            self._step(second, np.zeros(k), unit * grid, self._carry * unit * grid),
            self._step(
                later, unit * previous, unit * present, fade * unit * (now @ [present, previous])
            ),
        ]

    def _step(self, rows: Floats, previous: Floats, present: Floats, passing: Floats) -> Step:
        """`rows` gives the next test's class; the present class becomes the previous one."""
        n, k = rows.shape
        width = min(n, k) * k
        merit, row = np.divmod(np.arange(len(self._merit) * n), n)
        columns = (merit * width + row % k * k)[:, None] + np.arange(k)
        transition = sp.csr_array(
            (rows[row].ravel(), columns.ravel(), np.arange(len(row) + 1) * k),
            shape=(len(row), len(self._merit) * width),
        )
        labels = {"previous_yield": previous[row], "present_yield": present[row]}
        return Step(
            labels={"merit": self._merit[merit], **labels},
            deviation=self._merit[merit] + passing[row],
            transition=transition,
            untested=transition,
        )

    @staticmethod
    def size(parameters: DairyParameters) -> int:
        return parameters.resolution.merit_classes * parameters.resolution.yield_classes**2

    def step(self, lactation: int, month: int) -> Step:
        return self._steps[min(month, 2) if lactation == 1 else 2]

    def within(self, lactation: Integers, month: Integers, full: Integers) -> Integers:
        k, heifer = len(self._classes), lactation == 1
        merit, present = full // (k * k), full % k
        return np.select(
            [heifer & (month == 0), heifer & (month == 1)], [merit, merit * k + present], full
        )

    def place(self, known: Posterior) -> Estimate:
        # Merit is averaged over its posterior, at fixed weights, so that every coordinate, and
        # hence the cow's value, rises with the yield. The present class is the lone test day that
        # would leave the same passing part.
        (lasting, passing), variance = known.means.T, known.covs[:, 0, 0]
        blur = (self._merit[1] - self._merit[0]) ** 2 / 6  # the variance that interpolation adds
        doubt = np.sqrt(np.maximum(variance - blur, 0))[:, None] * _NODES
        merit = lasting[:, None] + doubt
        present = (
            passing[:, None] + (known.covs[:, 0, 1] / variance)[:, None] * doubt
        ) / self._real

        n, k = len(merit), len(self._classes)
        axes = (self._merit, merit), (self._classes, self._lag * present), (self._classes, present)
        states = np.zeros((n, len(_NODES), 1), np.intp)
        weights = np.full((1, 1), 1 / len(_NODES))
        for stride, (grid, value) in zip((k * k, k, 1), axes, strict=True):
            index, weight = _bracket(grid, value)
            index *= stride
            states = np.concatenate([states + index[..., :1], states + index[..., 1:]], axis=-1)
            weights = np.concatenate([weights * weight[..., :1], weights * weight[..., 1:]], -1)
        starts = np.arange(n + 1) * states[0].size
        rows = sp.csr_array(
            (weights.ravel(), states.ravel(), starts), (n, len(self._merit) * k * k)
        )
        rows.sum_duplicates()
        beyond = merit - merit.clip(*self._merit[[0, -1]])
        beyond += self._carry * (present - present.clip(*self._classes[[0, -1]]))
        return Estimate(rows, beyond.mean(axis=1))
