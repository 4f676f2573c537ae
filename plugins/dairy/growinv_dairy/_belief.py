"""Yield as a belief: Kristensen (1993), section 4.

The state is the posterior mean of the lasting and the passing part of `_estimates.py`, and whether
she has had mastitis.

The posterior covariance is that of a cow tested monthly, with calvings at the usual interval.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

import growinv as gi
from growinv.plugin import Floats

from ._biology import USUAL_INTERVAL
from ._estimates import Posterior, yield_dlm
from ._parameters import DairyParameters
from ._yields import Estimate, Step, Yields

_TESTED = 10  # months with a test day in the usual lactation, from month 1
_SINCE_CASE = 6  # months since her first case that stand for every damaged cow


class YieldBeliefs(Yields):
    """States are (healthy, damaged) x a grid of beliefs that all months share."""

    def __init__(self, parameters: DairyParameters) -> None:
        self._parameters = parameters
        self._milk, self._mastitis = parameters.milk, parameters.mastitis
        resolution, mastitis = parameters.resolution, parameters.mastitis
        month = np.arange(resolution.lactations * USUAL_INTERVAL) % USUAL_INTERVAL
        tested = (month >= 1) & (month <= _TESTED)
        self._dlm = yield_dlm(parameters, 1.0, 0.0)
        self._beliefs = gi.bayes.Beliefs(
            self._dlm,
            len(month),
            points=(resolution.merit_points, resolution.passing_points),
            observed=tested,
            shared_grid=True,
        )
        self._grid = grid = self._beliefs[0]
        self._ahead = grid.means @ self._dlm.transition.T
        self._steps: dict[int, Step] = {}

        flags = 2 if mastitis.enabled else 1
        damaged = np.repeat(np.arange(flags), grid.size)
        lasting, passing = np.tile(grid.means.T, flags)
        lasting = lasting - mastitis.damage * damaged
        self._labels = {"merit": lasting, "passing_yield": passing}
        self._deviation = lasting + np.sqrt(self._milk.persistence) * passing  # in mid-month
        self.start = np.append(grid.arrival.toarray(), np.zeros((flags - 1) * grid.size))
        self._cases = None
        if mastitis.enabled:
            self._labels["mastitis"] = damaged
            self._onset = mastitis.incidence / 12
            self._cases = self._onset * mastitis.repeat_risk**damaged
            self._revisions = self._damaged_revisions(tested)
        drift = grid.weights(self._ahead)
        self._untested = self._with_mastitis(drift, drift, drift) if mastitis.enabled else drift

    def _damaged_revisions(self, tested: NDArray[np.bool_]) -> Floats:
        """`[s, t]`: the covariance of the revision at time t + 1, after a first case in month s."""
        n = len(tested)
        dlm = yield_dlm(self._parameters, 1.0, np.eye(n))
        covs = dlm.filter(np.tile(np.where(tested, 0.0, np.nan)[:, None], (n, 1, 1))).covs
        priors = dlm.transition @ covs @ dlm.transition.mT + dlm.state_cov
        cross = priors.sum(axis=-1)
        variance = cross.sum(axis=-1) + self._milk.test_day_sd**2
        return cross[..., :, None] * cross[..., None, :] / variance[..., None, None]

    def _with_mastitis(
        self, healthy: sp.csr_array, falling_ill: sp.csr_array, damaged: sp.csr_array
    ) -> sp.csr_array:
        blocks: list[list[sp.csr_array | None]] = [
            [(1 - self._onset) * healthy, self._onset * falling_ill],
            [None, damaged],
        ]
        return sp.block_array(blocks, format="csr")

    @staticmethod
    def size(parameters: DairyParameters) -> int:
        points = parameters.resolution.merit_points * parameters.resolution.passing_points
        return points * (2 if parameters.mastitis.enabled else 1)

    def step(self, lactation: int, month: int) -> Step:
        time = (lactation - 1) * USUAL_INTERVAL + min(month, _TESTED - 1)
        if time not in self._steps:
            tested = self._beliefs[time + 1].arrival
            if self._mastitis.enabled:
                ill, damaged = (
                    self._grid.weights(self._ahead, cov=self._revisions[case, time])
                    for case in (time, max(time - _SINCE_CASE, 0))
                )
                tested = self._with_mastitis(tested, ill, damaged)
            self._steps[time] = Step(
                self._labels, self._deviation, tested, self._untested, self._cases
            )
        return self._steps[time]

    def place(self, known: Posterior) -> Estimate:
        # Merit beyond the grid counts as passing; clipping it would let a better record lose value.
        lasting = known.means[:, 0].clip(*self._grid.means[[0, -1], 0])
        passing = known.means.sum(axis=1) - lasting
        rows = self._grid.weights(np.column_stack([lasting, passing]))
        beyond = np.sqrt(self._milk.persistence) * (passing - rows @ self._grid.means[:, 1])
        states = rows.indices + self._grid.size * np.repeat(known.damaged, np.diff(rows.indptr))
        shape = len(lasting), len(self.start)
        return Estimate(sp.csr_array((rows.data, states, rows.indptr), shape), beyond)
