"""Decisions with logit shocks (Rust, 1987).

With shocks of scale s, a state is worth s log(sum of exp(q / s)) over its pairs' values q, and each
is taken with a chance in proportion to exp(q / s). That backup contracts as the plain one does, so
its residual bounds the error in the same way. A step of Newton's method is the evaluation of the
policy that those chances make.
"""

import math
import numbers
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import LARGEST, Array
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.mdp import logit, policies
from ._bellman import ONE, Bellman
from ._criteria import Criterion, Discounted, FiniteHorizon
from ._estimate import Estimate, Goal
from ._policy_iteration import Plan, as_one, factorise
from ._structure import Structure

_MOST_STEPS = 500


def checked_scale(shocks: Any, criterion: Criterion, method: str) -> float:
    is_number = isinstance(shocks, numbers.Real) and not isinstance(shocks, bool)
    if not (is_number and 0 < shocks <= LARGEST):
        raise ModelError(f"shocks must be a positive scale, or None for no shocks; not {shocks!r}")
    if not isinstance(criterion, Discounted | FiniteHorizon):
        raise ModelError(f"shocks need Discounted or FiniteHorizon, not {criterion!r}")
    if method != "auto":
        raise ModelError(f"shocks have a method of their own, so leave out method={method!r}")
    return float(shocks)


class Softened(NamedTuple):
    """A smooth backup. `scale` is the size of the numbers whose rounding is in `values`."""

    values: Array
    pair_values: Array
    shares: Array
    residual: float
    scale: float


def soften(bellman: Bellman, shocks: float, values: Array, gain: float) -> Softened:
    structure = bellman.structure
    pair_values = bellman.pair_values(values, gain)
    out, shares = np.empty(structure.n_states), np.empty(structure.n_pairs)
    residual, size = logit.soften(structure.rows, pair_values, shocks, values, out, shares)
    if not math.isfinite(out.sum()):  # which the kernel's maxima would hide
        residual = math.inf
    # The sum of many chances is rounded too, and the pairs that count are near the best.
    scale = 2 * size + abs(gain) * bellman.largest_measure + shocks * structure.most_actions
    return Softened(out, pair_values, shares, residual, scale)


class _Newton:
    """Evaluates the policy of a smooth backup, as the only one of a process of its own."""

    def __init__(self, bellman: Bellman, estimate: Estimate) -> None:
        model = bellman.structure
        require_memory(16.0 * model.n_pairs + model.rows.nbytes + 160 * model.n_nodes, "the solve")
        self._bellman, self._mixture = bellman, logit.Mixture(model.rows)
        first_pair = self._mixture.first_pair
        structure = Structure(
            rows=self._mixture.rows,
            n_states=model.n_states,
            first_pair=first_pair,
            action=first_pair[: model.n_states],
            duration=ONE,
            quantities={},
            width=model.width,
        )
        structure.entries = model.entries
        reward, measure, factor = self._mixture.amounts
        choice = first_pair[:-1]
        mixed = Bellman(structure, bellman.criterion, reward, measure, factor, 1, choice)
        mixed.largest_measure = bellman.largest_measure
        by_lu = partial(factorise, mixed, estimate.values, choice)
        self._plan = Plan(as_one(model.n_nodes))
        self._solver = policies.Solver(
            mixed, policies.DISCOUNTED, estimate.values, estimate.gain, choice, by_lu
        )

    def step(self, backup: Softened, enough: float) -> float:
        """Change the estimate's values, and return the gain that goes with them."""
        self._mixture.weigh(self._bellman, backup.pair_values, backup.values, backup.shares)
        self._solver.run(self._plan, None, enough, 1)
        return self._solver.gain


def solve_smoothly(bellman: Bellman, goal: Goal, estimate: Estimate, shocks: float) -> Estimate:
    """The result has `shares`, and the likeliest pairs as its choice."""
    bellman.refuse_free_cycles()
    newton, last = None, math.inf
    while True:
        backup = soften(bellman, shocks, estimate.values, estimate.gain)
        estimate.iterations += 1
        estimate.certify(bellman, backup.residual, backup.scale)
        stuck = bellman.tie(backup.scale) >= backup.residual > last / 2
        if goal.ends(estimate) or stuck or estimate.iterations >= _MOST_STEPS:
            break
        newton, last = newton or _Newton(bellman, estimate), backup.residual
        # Newton's method squares the residual, so a closer evaluation would be wasted.
        enough = backup.residual * min(backup.residual / shocks, 1) / (100 * bellman.horizon)
        estimate.gain = newton.step(backup, max(enough, goal.tol / bellman.horizon / 4))
    estimate.method, estimate.shares = "newton", backup.shares
    estimate.choice = bellman.best(backup.pair_values, bellman.tie(backup.scale))[1]
    return estimate
