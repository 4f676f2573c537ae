"""The average criterion for any chain structure.

Each end component has one best gain. What remains is which component to stop in, and the graph
decides that wherever the highest gain in reach can be had for certain.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from .._core.checks import Array
from ._bellman import EPSILON
from ._careful import Worth, error_bounds, evaluate, improved, lowest_actions, maximise
from ._chain import Chain, highest_in_each
from ._choices import Choices
from ._estimate import Estimate, Goal

_MOST_STEPS, _MOST_PROOF_STEPS = 2000, 12


class Gains(NamedTuple):
    """A policy with one closed class in each component: its `gain`, and its commonest node."""

    worth: Worth
    gain: Array
    references: Array
    shares: Array  # per node: the visits for a unit of measure
    error: float  # of the shares


def _one_class_each(choices: Choices, label: Array, choice: Array) -> Gains:
    """Evaluate `choice`, after sending each component to its best closed class."""
    chain = Chain(choices.matrix[choice], choices.rank)
    (shares, error), nodes = chain.stationary(), chain.recurrent
    classes = chain.classes[nodes]
    shares[nodes] /= np.bincount(classes, (shares * choices.measure[choice])[nodes])[classes]
    gains = np.bincount(classes, (shares * choices.reward[choice])[nodes])
    best = highest_in_each(label[chain.references], gains)
    references = nodes[highest_in_each(classes, shares[nodes])[best]]
    if best.size < gains.size:
        shares[~np.isin(chain.classes, best)] = 0
        taken = np.isin(np.arange(choices.owner.size), choice)
        arriving = choices.distances(taken, references) < np.inf
        choice = choices.steer(np.ones_like(taken), choice[arriving])[0]
    charge = gains[best][label[choices.owner]] * choices.measure
    worth = evaluate(choices.paying(choices.reward - charge), choice, references)
    worth = worth._replace(slack=worth.slack + choices.rounding * np.abs(charge))
    return Gains(worth, gains[best], references, shares, error)


def _iterates(choices: Choices, label: Array, choice: Array) -> Iterator[Gains]:
    seen = set()
    while hash(choice.tobytes()) not in seen:
        seen.add(hash(choice.tobytes()))
        found = _one_class_each(choices, label, choice)
        yield found
        seen.add(hash(found.worth.choice.tobytes()))
        choice = improved(choices, found.worth, 0.0, bold=True)
        if hash(choice.tobytes()) in seen:
            choice = improved(choices, found.worth, 0.0, bold=False)


def _most(label: Array, values: Array) -> Array:
    most = np.full(label.max() + 1, -np.inf)
    np.maximum.at(most, label, values)
    return most


def best_gains(
    choices: Choices, label: Array, choice: Array, horizon: float, most: float
) -> tuple[Gains, Array, int]:
    """The best policy within the end components `label`, a bound on each gain, and the steps."""
    iterates = islice(_iterates(choices, label, choice), int(max(min(most, _MOST_STEPS), 1)))
    steps, found = deque(enumerate(iterates, 1), maxlen=1)[0]
    worth, of_pair, size = found.worth, label[choices.owner], np.abs(found.gain)
    doubt = (worth.slack + np.abs(worth.advantage))[worth.choice] * (found.shares > 0)
    below = np.bincount(label, found.shares * doubt) + found.error * horizon * _most(label, doubt)
    # Any policy's gain is ours plus its mean advantage. The rounding in that is largest in rare
    # states, so it is weighed by solving for the best such mean.
    added, above, proof = np.zeros(size.size), np.full(size.size, np.inf), found
    for _ in range(_MOST_PROOF_STEPS):
        ceiling = proof.worth.advantage + proof.worth.slack
        left = _most(of_pair, ceiling) * horizon
        above = np.minimum(above, added + left)
        if (left <= np.maximum(added, 1e-13 * size)).all():
            break
        better = improved(choices, proof.worth, 0.0, bold=False)
        proof = _one_class_each(choices.paying(ceiling), label, better)
        added += proof.gain
    # With nothing to choose, the gain is as accurate as the shares.
    terms = np.abs(choices.reward) + size[of_pair] * choices.measure
    alone = found.error * horizon * _most(of_pair, terms)
    alone[np.bincount(of_pair) > np.bincount(label)] = np.inf
    return found, np.minimum(np.maximum(above, below), alone) + 4 * EPSILON * size, steps


def _alike(gains: Array, errors: Array) -> Array:
    """Gains that may be equal made equal, to the highest of them."""
    order = np.argsort(gains)
    ordered, error = gains[order], errors[order]
    tops = order[np.append(np.diff(ordered) > error[1:] + error[:-1], True)]
    top = tops[np.searchsorted(gains[tops], gains)]
    return np.where(gains[top] - gains <= 2 * (errors + errors[top]), gains[top], gains)


def _highest_in_reach(outer: Choices, gains: Array) -> Array:
    """By shortest paths back from an added node, whose edges weigh more for lower gains."""
    n, (levels, rank) = outer.n_nodes, np.unique(-gains, return_inverse=True)
    back = outer.graph(np.ones(outer.owner.size, bool)).T.tocoo()
    ends = np.append(back.row, np.full(gains.size, n)), np.append(back.col, np.arange(gains.size))
    weights = np.append(np.ones(back.nnz), 1.0 + rank * (n + 1.0))
    graph: Any = sp.csr_array((weights.astype(float), ends), (n + 1, n + 1))
    distance = dijkstra(graph, indices=[n])[0, :n]
    return -levels[(distance // (n + 1)).astype(int)]


def _where_to_stop(outer: Choices, gains: Array, most: float) -> tuple[Array, Array, Array, float]:
    """Each node's gain and choice, the pairs that keep the gain, and a bound."""
    top, stops = _highest_in_reach(outer, gains), outer.leak > 0
    keeping = outer.closed(outer.keeps(top) & (~stops | (outer.reward == top[outer.owner])))
    choice = outer.steer(keeping, np.flatnonzero(keeping & stops))[0]
    decided = outer.owners(keeping)
    if decided.all():
        return top, choice, keeping, 0.0
    every, ends = np.arange(outer.n_nodes), np.flatnonzero(decided)
    lottery = outer.regrouped(every, ~decided[outer.owner], ends, top[ends])
    first = lottery.steer(lottery.leak == 0, np.flatnonzero(lottery.leak))[0]
    worth = maximise(lottery, evaluate(lottery, first), most)[0]
    choice[~decided] = lottery.source[worth.choice[~decided]]
    keeping[lottery.source[(worth.advantage >= -worth.slack) & (lottery.source >= 0)]] = True
    keeping[choice] = True
    return (
        worth.values,
        choice,
        keeping,
        min(error_bounds(lottery, worth).max(), float(np.ptp(gains))),
    )


def solve_average(choices: Choices, start: Array, horizon: float, goal: Goal) -> Estimate:
    """`start` is a choice to begin with. The result's choice numbers the pairs of `choices`."""
    label, inside = choices.end_components(np.ones(choices.owner.size, bool))
    within, members = choices.only(inside), np.flatnonzero(label >= 0)
    first = within.best(np.isin(within.source, start))
    found, bounds, steps = best_gains(within, label[members], first, horizon, goal.max_iterations)
    if inside.all() and found.gain.size == 1:
        gain, bound = float(found.gain[0]), float(bounds[0])
        return Estimate(found.worth.values, gain, found.worth.choice, bound, iterations=steps)

    gains = _alike(found.gain, bounds)
    outer, group = choices.paying(0 * choices.reward).collapsed(label, inside, gains)
    reached, chosen, keeping, error = _where_to_stop(outer, gains, goal.max_iterations)
    stopped = outer.source[chosen[: gains.size]] < 0
    staying = within.source[found.worth.choice][stopped[label[members]]]
    choice = choices.unfolded(inside, outer.source[chosen], staying)
    # A component that is passed by matters only if it might be the better place to stop.
    missed = found.gain + bounds + error - reached[: gains.size]
    bound = np.where(stopped, bounds + (gains - found.gain), missed).max()

    # Of the ways to the same gain, take the one that earns most on the way.
    allowed, reached = inside.copy(), reached[group]
    allowed[outer.source[keeping & (outer.source >= 0)]] = True
    allowed[np.isin(choices.owner, choices.owner[staying])] = False
    allowed[choice] = True
    net = choices.paying(choices.reward - reached[choices.owner] * choices.measure).only(allowed)
    ends = members[found.references[stopped]]
    worth = evaluate(net, np.searchsorted(net.source, choice), ends)
    worth = maximise(net, worth, goal.max_iterations, ends=ends)[0]
    return Estimate(
        values=worth.values,
        gain=float(reached.max()),
        choice=net.source[lowest_actions(net, worth, np.inf, ends)],
        bound=float(bound + error),
        iterations=steps,
        gains=reached if np.ptp(reached) else None,
        ceilings=found.gain + bounds,
    )
