"""Howard's (1960) policy iteration, with Jewell's unequal durations, while one gain will do."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import Array
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._bellman import Bellman, largest
from ._estimate import Estimate, Goal

if TYPE_CHECKING:
    from ._chain import Chain

SMALL = 150  # nodes, up to which a dense solve beats any iteration
LOOKAHEAD = 10  # sweeps between evaluations of a large model, which spare many evaluations


def chain_of(bellman: Bellman, choice: Array) -> Chain:
    from ._chain import Chain

    return Chain(bellman.structure.matrix(choice), bellman.structure.rank)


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


def _to_best_class(bellman: Bellman, chain: Chain, choice: Array) -> Array | None:
    """A choice that sends every node to the closed class of the highest gain, if all can go."""
    from ._choices import Choices

    nodes, shares = chain.recurrent, chain.stationary()[0]
    reward, measure = (
        np.bincount(chain.classes[nodes], (shares * bellman.structure.at(part, choice))[nodes])
        for part in (bellman.reward, bellman.measure)
    )
    best = chain.classes == np.argmax(reward / measure)
    choices = Choices.of(bellman)
    goal_pairs = np.searchsorted(choices.source, choice[best])
    steered, arrives = choices.steer(np.ones(choices.owner.size, bool), goal_pairs)
    return choices.source[steered].astype(np.int32) if arrives.all() else None


def iterate_policies(bellman: Bellman, goal: Goal, estimate: Estimate) -> Estimate:
    structure = bellman.structure
    if not estimate.knows_policy and estimate.values.any():
        estimate.choice = bellman.best(bellman.pair_values(estimate.values, estimate.gain))[1]
    if bellman.discounted and structure.n_nodes <= SMALL:
        return _iterate_small(bellman, goal, estimate)
    choice, seen, bold = estimate.choice, set(), True
    while True:
        seen.add(hash(choice.tobytes()))
        estimate.choice = choice
        estimate.iterations += 1
        chain = chain_of(bellman, choice)
        if not bellman.discounted and chain.references.size > 1:
            steered = _to_best_class(bellman, chain, choice)
            if steered is None:
                estimate.bound = np.inf
                return estimate
            estimate.choice = choice = steered
            chain = chain_of(bellman, choice)
        reward, measure = (structure.at(part, choice) for part in (bellman.reward, bellman.measure))
        if bellman.discounted:
            factor = structure.at(bellman.factor, choice, 1.0)
            estimate.values, estimate.gain = chain.single_values(reward, measure, factor, 0)
        else:
            reference = int(chain.references[0])
            values, estimate.gain = chain.single_values(reward, measure, None, reference)
            estimate.values = values - values[reference]
        improved = _improve(bellman, estimate)
        if bold and hash(improved[0].tobytes()) in seen and len(improved) > 1:
            seen, bold = {hash(choice.tobytes())}, False
        choice = improved[0 if bold else -1]
        # Only rounding can bring Howard's choice back, so that is the end.
        if hash(choice.tobytes()) in seen or estimate.iterations >= goal.max_iterations:
            return estimate
        if estimate.bound <= min(goal.tol, 2 * estimate.floor):
            return estimate
