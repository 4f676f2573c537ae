"""Howard's (1960) policy iteration, with Jewell's unequal durations, for any chain structure."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import Array
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._bellman import ZERO, Bellman, largest
from ._estimate import Estimate, Goal
from ._graph import steer

if TYPE_CHECKING:
    from ._chain import Chain

SMALL = 150  # nodes, up to which a dense solve beats any iteration
LOOKAHEAD = 10  # sweeps between evaluations of a large model, which spare many evaluations


def chain_of(bellman: Bellman, choice: Array) -> Chain:
    from ._chain import Chain

    return Chain(bellman.structure.matrix(choice), bellman.structure.schedule)


def switch(bellman: Bellman, pair_values: Array, choice: Array, tie: float) -> Array:
    """`choice`, changed only where another pair is better by more than `tie`."""
    highest, greedy = bellman.best(pair_values, tie / 2)
    held = np.flatnonzero(highest <= pair_values[choice[: highest.size]] + tie)
    greedy[held] = choice[held]
    return greedy


def _iterate_small(bellman: Bellman, goal: Goal, estimate: Estimate) -> Estimate:
    most = min(goal.max_iterations - estimate.iterations, 5 * SMALL)
    estimate.gain, residual, scale, iterations = bellman.structure.rows.iterate_small(
        IMPROVE if bellman.fixed is None else FOLLOW,
        bellman.reward, bellman.measure, bellman.factor, bellman.largest_measure, bellman.tie(1.0),
        estimate.values, estimate.choice, int(most),
    )  # fmt: skip
    estimate.iterations += iterations
    estimate.certify(bellman, residual, scale)
    return estimate


def _improve(bellman: Bellman, estimate: Estimate) -> list[Array]:
    """Certify an estimate with one gain, and give it the greedy choice.

    Returns choices to go on with: a bold one, and Howard's, which is sure to lead to the optimum.
    """
    n_states, choice = bellman.structure.n_states, estimate.choice
    values, scale = estimate.values, bellman.scale(estimate.values, estimate.gain)
    pair_values = bellman.pair_values(values, estimate.gain)
    highest, estimate.choice = bellman.best(pair_values, bellman.tie(scale))
    estimate.certify(bellman, largest(highest - values[:n_states]), scale)
    noise = largest(pair_values[choice[:n_states]] - values[:n_states])
    tie = bellman.tie(scale) + 4 * noise
    improved = switch(bellman, pair_values, choice, tie)
    if bellman.structure.dense or n_states <= SMALL or np.array_equal(improved, choice):
        return [improved]
    ahead, scratch = values.copy(), choice.copy()
    for _ in range(LOOKAHEAD):
        bellman.relax(ahead, estimate.gain, scratch)
    return [switch(bellman, bellman.pair_values(ahead, estimate.gain), choice, tie), improved]


def _improve_gains(bellman: Bellman, estimate: Estimate, chain: Chain, gains: Array) -> list[Array]:
    """The same where gains differ: first head for a higher gain, then for a higher value."""
    structure, values, choice = bellman.structure, estimate.values, estimate.choice
    states, pairs = slice(structure.n_states), choice[: structure.n_states]
    onward = bellman.expected(gains)
    pair_values = replace(bellman, measure=ZERO).pair_values(values, 0.0)
    pair_values -= gains[structure.owner[: structure.n_pairs]] * bellman.measure

    scale = bellman.scale(values, largest(gains))
    noise = largest(pair_values[pairs] - values[states])
    gain_noise = largest(onward[pairs] - gains[states]) + bellman.rounding(largest(gains))
    transient_error = gain_noise * chain.steps_to_closure()
    gain_tie = bellman.tie(largest(gains)) + 4 * gain_noise + 2 * noise * bellman.horizon

    onward[~bellman.allowed] = -np.inf
    reachable = bellman.best(onward)[0]
    pair_values[onward < reachable[structure.owner[: structure.n_pairs]] - gain_tie] = -np.inf
    highest, estimate.choice = bellman.best(pair_values, bellman.tie(scale))
    estimate.certify(bellman, largest(highest - values[states]), scale)
    estimate.bound += transient_error
    estimate.floor += transient_error
    improved = [switch(bellman, pair_values, choice, bellman.tie(scale) + 4 * noise)]
    if (pair_values[pairs] == -np.inf).any():
        estimate.bound = np.inf
        # A higher gain would spread by one step an iteration. If all can reach it, send them now.
        steered, stranded = steer(
            structure, bellman.allowed, pairs[gains[states] >= gains.max() - gain_tie]
        )
        if not stranded.size:
            improved.insert(0, steered)
    return improved


def iterate_policies(bellman: Bellman, goal: Goal, estimate: Estimate) -> Estimate:
    structure = bellman.structure
    if not estimate.knows_policy and estimate.values.any():
        estimate.choice = bellman.best(bellman.pair_values(estimate.values, estimate.gain))[1]
    if bellman.discounted and structure.n_nodes <= SMALL:
        return _iterate_small(bellman, goal, estimate)
    choice, seen, bold = estimate.choice, set(), True
    while True:
        seen.add(hash(choice.tobytes()))
        estimate.choice, estimate.gains = choice, None
        estimate.iterations += 1
        chain = chain_of(bellman, choice)
        reward, measure = (structure.at(part, choice) for part in (bellman.reward, bellman.measure))
        if bellman.discounted:
            factor = structure.at(bellman.factor, choice, 1.0)
            estimate.values, estimate.gain = chain.single_values(reward, measure, factor, 0)
            improved = _improve(bellman, estimate)
        else:
            estimate.values, gains = chain.average_values(reward, measure)
            estimate.gain = float(gains.max() + gains.min()) / 2
            alike = bellman.tie(bellman.scale(estimate.values, estimate.gain)) * bellman.horizon
            if np.ptp(gains) <= min(alike, max(goal.tol, 1e-14 * abs(estimate.gain))):
                improved = _improve(bellman, estimate)
            else:
                estimate.gains = gains
                improved = _improve_gains(bellman, estimate, chain, gains)
        if bold and hash(improved[0].tobytes()) in seen and len(improved) > 1:
            seen, bold = {hash(choice.tobytes())}, False
        choice = improved[0 if bold else -1]
        # Only rounding can bring Howard's choice back, so that is the end.
        if hash(choice.tobytes()) in seen or estimate.iterations >= goal.max_iterations:
            return estimate
        if estimate.gains is None and estimate.bound <= min(goal.tol, 2 * estimate.floor):
            return estimate
