"""Total reward, quickly, for models in which only the places of rest earn nothing for ever.

Nothing is assumed of the model. The proof is a weight per node, 0 at rest, which every pair either
lowers on average or else makes up for by being worse. The values plus or minus a small multiple of
those weights then lie above every policy's worth, and below that of ours.
"""

import math
from dataclasses import replace

import numpy as np

from .._core.checks import Array
from .._kernels.mdp.components import at_rest
from .._kernels.mdp.proof import least_multiple
from ._bellman import Bellman, largest
from ._estimate import Estimate, Goal
from ._policy_iteration import SMALL, Plan, components_of, plan_for, run_solver

_FIRST_GUESS, _MOST_STEPS = 1e3, 1e12  # of the steps until rest


def _bound(
    bellman: Bellman, estimate: Estimate, resting: Array, weights: Array, fall: float
) -> float:
    """What `weights` prove, which fall by about `fall` or more in a step."""
    structure = bellman.structure
    if not 0 <= weights.min() <= weights.max() < 1e130:
        return math.inf
    multiple = least_multiple(
        structure.rows,
        bellman.reward,
        estimate.values,
        estimate.choice,
        bellman.fixed is not None,
        resting.view(np.uint8),
        weights,
        fall / (1 + structure.chance_depth),
        bellman.rounding(1.0),
    )
    return 1.001 * multiple * float(weights.max()) if multiple < math.inf else math.inf


def _steps(bellman: Bellman, estimate: Estimate, plan: Plan, resting: Array, near: float) -> Array:
    """Roughly the most steps until rest, by pairs that are within `near` of the best."""
    structure, n_states = bellman.structure, bellman.structure.n_states
    least = np.repeat(
        estimate.values[:n_states] - near, np.diff(structure.first_pair[: n_states + 1])
    )
    counts = np.where(bellman.pair_values(estimate.values, 0.0) >= least, 1.0, -np.inf)
    counts[estimate.choice[:n_states]] = ~resting[:n_states]
    steps = Estimate(np.zeros(resting.size), 0.0, estimate.choice.copy())
    counting, plan = replace(bellman, reward=counts), Plan(plan.parts, ceiling=_MOST_STEPS)
    run_solver(counting, steps, plan, 0.1, 20, resting)
    return steps.values


def _prove(bellman: Bellman, goal: Goal, estimate: Estimate, plan: Plan, resting: Array) -> float:
    n_states, bound = bellman.structure.n_states, math.inf
    bellman.settle(estimate.values)
    paid = bellman.reward.take(estimate.choice[:n_states])[~resting[:n_states]]
    least = max(paid.min(), -paid.max()) if paid.size else 1.0
    if least > 0:  # then the values themselves count the steps
        bound = _bound(bellman, estimate, resting, np.abs(estimate.values), least)
    if bound > goal.tol:
        steps = _steps(bellman, estimate, plan, resting, 2 * goal.tol)
        bound = min(bound, _bound(bellman, estimate, resting, steps, 1.0))
    return bound


def come_to_rest(bellman: Bellman, goal: Goal, estimate: Estimate) -> None:
    """The bound is left infinite where the model needs a closer look at its graph."""
    structure, parts = bellman.structure, components_of(bellman)
    resting = at_rest(structure.rows, bellman.reward, bellman.fixed, parts.nodes, parts.sizes)
    if not resting.any():
        return
    estimate.values[resting] = 0
    estimate.choice[resting] = bellman.myopic[1][resting]
    enough = goal.tol / _FIRST_GUESS if structure.n_nodes > SMALL else 0.0
    plan = plan_for(bellman, parts, not estimate.knows_policy)
    for _ in range(2):
        most = goal.max_iterations - estimate.iterations
        residual = run_solver(bellman, estimate, plan, enough, most, resting).residual
        estimate.bound = math.inf
        if not (residual < math.inf and largest(estimate.values) < 1e130):
            return
        estimate.knows_policy = True
        aim = goal.for_typical(estimate.values)  # which may be wild until they are proved
        estimate.bound = _prove(bellman, aim, estimate, plan, resting)
        if aim.met(estimate):
            goal.tol = aim.tol
        if aim.ends(estimate) or not 0 < residual <= enough:
            return
        plan, enough = plan._replace(fresh=False), residual * aim.tol / estimate.bound / 4
