"""Policy iteration for the reward until the process ends, with rounding judged pair by pair.

Values are held as two doubles and enter only as differences. So neither a huge penalty elsewhere
nor a wait of 1e20 steps hides a small advantage.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.checks import Array
from .._kernels.mdp import chains
from ._bellman import EPSILON, largest
from ._chain import Chain, cut_off
from ._choices import Choices
from ._estimate import Singular
from ._leaving import Leaving, row_numbers

NO_NODES = np.empty(0, int)
_REFINEMENTS = 5
_SWEEPS = 20  # between evaluations, which spare many evaluations
_MOST_PROOF_STEPS = 60


class Worth(NamedTuple):
    """A policy's `values`; and per pair its `advantage` over them, which is right to `slack`."""

    choice: Array
    values: Array
    advantage: Array
    slack: Array
    solver: Leaving


def evaluate(
    choices: Choices, choice: Array, ends: Array = NO_NODES, solver: Leaving | None = None
) -> Worth:
    """The worth of a choice that ends for certain, by a leak or at the nodes `ends`."""
    if solver is None:
        solver = Leaving(*cut_off(choices.matrix[choice], choices.leak[choice], ends), choices.rank)
    high, low, residual = np.zeros(choice.size), np.zeros(choice.size), choices.reward[choice]
    residual[ends] = 0
    for _ in range(_REFINEMENTS):
        step = solver.values(residual)
        total = high + step
        low += (high - (total - (total - high))) + (step - (total - high))
        high = total + low
        low -= high - total
        advantage, size = chains.advantages(*choices.rows, choices.leak, choices.reward, high, low)
        slack, residual = choices.rounding * size, advantage[choice]
        residual[ends] = 0
        noise = np.abs(residual)[np.abs(residual) > slack[choice] / 2].max(initial=0)
        if not noise:
            break
    if not noise <= 1e-26 * largest(high) and solver.eliminate():
        return evaluate(choices, choice, ends, solver)
    return Worth(choice, high, advantage, slack + 2 * noise, solver)


def improved(choices: Choices, worth: Worth, margin: Array | float, bold: bool) -> Array:
    """The choice, changed only where that is sure to gain. Howard's step, or `bold`ly further."""
    held = np.maximum(worth.advantage[worth.choice], 0)[choices.owner]
    sure = worth.advantage - held - 2 * worth.slack - margin
    sure[worth.choice] = 0
    if bold:
        choice = worth.choice.astype(np.int64)
        chains.look_ahead(*choices.rows, sure, choice, _SWEEPS)
        return choice
    best = choices.best(sure)
    return np.where(sure[best] > 0, best, worth.choice)


def endless(choices: Choices, choice: Array, ends: Array = NO_NODES) -> Array:
    """The nodes from which `choice` never ends."""
    taken = np.zeros(choices.owner.size, bool)
    taken[choice] = True
    goals = np.append(ends, np.flatnonzero(choices.leak[choice]))
    if goals.size == choice.size:
        return NO_NODES
    return np.flatnonzero(choices.distances(taken, goals) == np.inf)


def maximise(
    choices: Choices,
    worth: Worth,
    most: float,
    *,
    ends: Array = NO_NODES,
    margin: Array | float = 0.0,
    on_cycle: Callable[[Array, Array], None] | None = None,
) -> tuple[Worth, int]:
    """The best of the policies that end, and the evaluations taken, of which `worth` is the first.

    A step onto a cycle is taken back, after `on_cycle` has seen the choice and the cycle's nodes.
    """
    seen = {hash(worth.choice.tobytes())}
    while len(seen) < most:
        choice = improved(choices, worth, margin, bold=True)
        if np.array_equal(choice, worth.choice):
            break
        if endless(choices, choice, ends).size or hash(choice.tobytes()) in seen:
            choice = improved(choices, worth, margin, bold=False)
            while (lost := endless(choices, choice, ends)).size:
                cycling = lost[Chain(choices.matrix[choice[lost]][:, lost]).recurrent]
                if on_cycle:
                    on_cycle(choice, cycling)
                choice[cycling] = worth.choice[cycling]
        if hash(choice.tobytes()) in seen:  # only rounding can bring a choice back
            break
        seen.add(hash(choice.tobytes()))
        worth = evaluate(choices, choice, ends)
    return worth, len(seen)


def lowest_actions(
    choices: Choices, worth: Worth, loss: Array | float, ends: Array = NO_NODES
) -> Array:
    """The first of the pairs that tie with the choice, unless that loses over `loss` somewhere."""
    ties = worth.advantage >= -worth.slack - 256 * EPSILON * np.abs(worth.values)[choices.owner]
    ties[worth.choice] = True
    choice = choices.best(ties)
    if np.array_equal(choice, worth.choice) or endless(choices, choice, ends).size:
        return worth.choice
    try:
        lost = worth.values - evaluate(choices, choice, ends).values
    except Singular:
        return worth.choice
    return choice if (lost <= loss).all() else worth.choice


def _without_cancelling_cycles(choices: Choices, slack: Array) -> Choices:
    """Cycles whose rewards cancel become single nodes, and leaving one pays for crossing it."""
    label, inside = choices.end_components(choices.reward >= 0)
    if not inside.any():
        return choices
    # A crossing follows some path without a loop, whose chance is at least the product of these.
    entries, least = row_numbers(choices.matrix), np.ones(choices.n_nodes)
    used, members = inside[entries], label >= 0
    np.minimum.at(least, choices.owner[entries[used]], choices.matrix.data[used])
    tries = np.exp(np.minimum(np.bincount(label[members], -np.log(least[members])), 200))
    step = np.bincount(label[choices.owner[inside]], (choices.reward + slack)[inside])
    toll = np.append(step * tries * np.bincount(label[members]), 0)[label[choices.owner]]
    paying = choices.paying(choices.reward + toll)
    return paying.collapsed(label, inside, np.zeros(tries.size))[0]


def error_bounds(choices: Choices, worth: Worth, cycles: bool = False) -> Array:
    """Per node, a bound on the distance of its value from the optimum and the policy's worth.

    Any policy's worth is the values plus its expected total of advantages. So the best such total,
    with rounding counted in its favour, is the bound. `cycles` says that a policy might not end.
    """
    proof = choices.paying(worth.advantage + 2 * worth.slack)
    start, slack, solver = worth.choice, worth.slack, worth.solver
    try:
        if cycles:
            proof = _without_cancelling_cycles(proof, slack)
        if proof.owner is not choices.owner:
            slack = np.append(slack, 0)[proof.source]
            kept = np.isin(proof.source, start) | (proof.source < 0)
            first = evaluate(proof, proof.steer(kept, np.flatnonzero(kept & (proof.leak > 0)))[0])
        else:
            first = evaluate(proof, start, solver=solver)
        found = maximise(proof, first, _MOST_PROOF_STEPS, margin=slack / 2)[0]
    except Singular:
        return np.full(choices.n_nodes, np.inf)
    if (found.advantage > slack + 4 * found.slack).any():
        return np.full(choices.n_nodes, np.inf)
    error = np.abs(found.values) if proof.owner is choices.owner else largest(found.values)
    return 1.1 * error + 2 * EPSILON * np.abs(worth.values)
