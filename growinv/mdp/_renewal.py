"""The renewal method: Kristensen's (1993, section 3.2) hierarchic policy iteration.

Given the gain and the values x of the cut, one backward sweep finds the best action and value of
every other node, and new values x' for the cut. Under the policy so found, x' is linear in x and
the gain. Solving x' = x evaluates that policy exactly: the paper's step 2. Its matrix is never
formed. With one node in the cut it is a number, which the sweep itself finds; with more, GMRES
takes a pass for each direction that matters.
"""

import math
from dataclasses import replace

import numpy as np

from .._core.checks import Array
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._bellman import ZERO, Bellman, largest
from ._estimate import Estimate, Goal
from ._krylov import TooSlow, gmres, norm
from ._schedule import SMALL_CUT, Schedule

_MOST_SWEEPS = 60
_PATIENCE = 8  # sweeps in which the bound must fall
_MOST_PASSES = 150
_PACE = 0.7  # of the residual that a pass may leave, where the cut is over a fiftieth of the nodes


class _Cycle:
    """The linear system of the cut, in which the gain takes the place of the first value."""

    def __init__(self, bellman: Bellman, schedule: Schedule) -> None:
        self._bellman, self._linear = bellman, replace(bellman, reward=ZERO)
        self._schedule = schedule
        self._work, self._spare, self._lengths = (
            np.empty(bellman.structure.n_nodes) for _ in range(3)
        )

    def sweep(self, mode: int, estimate: Estimate, tie: float) -> Array:
        """The residual at the cut. The same reading of the rows gives the length of its cycles."""
        schedule, values, totals = self._schedule, estimate.values, (self._work, self._lengths)
        self._work[schedule.cut] = 0
        found = self._bellman.sweep(
            mode, schedule, values, estimate.gain, self._spare, estimate.choice, tie, totals
        )
        return found - values[schedule.cut]

    def _product(self, choice: Array, x: Array, gain: float) -> Array:
        self._work[self._schedule.cut] = x
        return x - self._linear.sweep(FOLLOW, self._schedule, self._work, gain, self._spare, choice)

    def close(self, estimate: Estimate, residual: Array, target: float, pace: float) -> None:
        """Move the estimate to where the last sweep's policy leaves a residual below `target`."""
        choice, length = estimate.choice, self._lengths[self._schedule.cut].mean()

        def product(step: Array) -> Array:
            return self._product(choice, np.append(0.0, step[1:]), step[0] / length)

        step = residual
        if residual.size > 1:
            step = gmres(product, residual, target, _MOST_PASSES, pace)
        estimate.gain += float(step[0] / length)
        estimate.values[self._schedule.cut[1:]] += step[1:]


def renew(bellman: Bellman, goal: Goal, estimate: Estimate, schedule: Schedule) -> Estimate:
    values, cut = estimate.values, schedule.cut
    cycle = _Cycle(bellman, schedule)
    pace = _PACE if cut.size > max(_MOST_PASSES, values.size / 50) else 1.0
    level = float(values[cut[0]])
    values -= level
    if bellman.discounted:
        estimate.gain += level

    # Ties can be judged only after an exact evaluation, which a large cut does without.
    scale, bounds, may_end = 0.0, [math.inf] * _PATIENCE, False
    mode = FOLLOW if estimate.knows_policy else IMPROVE
    while True:
        residual = cycle.sweep(mode, estimate, bellman.tie(scale))
        scale = bellman.scale(values, estimate.gain)
        estimate.iterations += mode == IMPROVE
        estimate.certify(bellman, largest(residual), scale)
        if estimate.iterations >= goal.max_iterations:
            return estimate
        if may_end and goal.ends(estimate):
            # With several closed chains the system is singular, and its answer huge.
            if cut.size == 1 or bellman.discounted or goal.met(estimate):
                return estimate
            break
        if not estimate.bound <= min(bounds[: 1 - _PATIENCE]) or estimate.iterations > _MOST_SWEEPS:
            break
        bounds.append(estimate.bound)
        mode = IMPROVE

        # While the policy is still changing, a rough evaluation is enough.
        rough = 0.0 if bellman.fixed is not None else 1e-4 * norm(residual)
        enough, exact = goal.tol / bellman.horizon / 4, bellman.rounding(scale) / 16
        if cut.size > SMALL_CUT:
            target, may_end = max(rough, enough, exact), True
        else:
            may_end = cut.size == 1 or rough <= 100 * max(enough, exact)
            target = exact if may_end else rough
        try:
            with np.errstate(all="ignore"):
                cycle.close(estimate, residual, target, pace)
        except TooSlow:
            break
        if not largest(values[cut]) + abs(estimate.gain) < 1e130:
            break

    # Several closed chains, or a cut that mixes too slowly.
    estimate.stalled = estimate.knows_policy = True
    return estimate
