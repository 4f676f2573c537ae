"""Total reward until rest, which is where the process can earn exactly nothing for ever."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._core.checks import Array
from .._core.errors import ModelError
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._average import best_gains
from ._bellman import Bellman, largest
from ._careful import endless, error_bounds, evaluate, lowest_actions, maximise
from ._chain import Chain
from ._choices import Choices
from ._criteria import Total
from ._estimate import Estimate, Goal
from ._flat import compile_pairs
from ._policy_iteration import SMALL
from ._resting import come_to_rest

_MOST_SWEEPS = 1000


def _approach(bellman: Bellman, values: Array, method: str, tol: float) -> Array:
    """Values nearer to the optimum, by the named iteration."""
    values, spare, choice = values.copy(), values.copy(), bellman.myopic[1].copy()
    n_states = bellman.structure.n_states
    for _ in range(_MOST_SWEEPS):
        before = values[:n_states].copy()
        if method in ("value_iteration", "modified_policy_iteration"):
            for mode in [IMPROVE] + [FOLLOW] * (0 if method == "value_iteration" else 5):
                bellman.backup(mode, values, 0.0, spare, choice)
                values, spare = spare, values
        else:
            bellman.relax(values, 0.0, choice)
        if largest(values[:n_states] - before) <= tol:
            break
    return values


def _unbounded(bellman: Bellman, pair: int) -> ModelError:
    return ModelError(
        f"the total reward is unbounded: a cycle through {bellman.structure.name_pair(pair)} earns "
        "for ever. For a process that goes on, use Average"
    )


def _refuse_earning(
    bellman: Bellman, choices: Choices, pairs: Array, choice: Array, cycling: Array
) -> None:
    """`pairs` numbers those of `choices` as the model does."""
    taken = choice[cycling]
    chain, reward = Chain(choices.matrix[taken][:, cycling]), choices.reward[taken]
    shares, error = chain.stationary()
    sure = np.bincount(chain.classes, shares * (reward - error * np.abs(reward)))
    if sure.max() > 0:
        raise _unbounded(bellman, pairs[taken[np.argmax((sure > 0)[chain.classes] & (reward > 0))]])


def _sure_to_rest(bellman: Bellman, choices: Choices, label: Array) -> Array:
    """The pairs after which rest can be reached for certain. The others must not earn for ever."""
    safe, resting = np.ones(choices.owner.size, bool), np.flatnonzero(label >= 0)
    if not resting.size:
        raise ModelError(
            "the total reward is unbounded or undefined: there is no absorbing state, or any other "
            "where rewards stop. For a process that goes on, use Average"
        )
    while (lost := safe & (choices.distances(safe, resting) == np.inf)[choices.owner]).any():
        safe = choices.closed(safe & ~lost)
    if (choices.reward[~safe] > 0).any():
        label, inside = choices.end_components(~choices.owners(safe)[choices.owner])
        cycles = replace(choices, measure=np.ones(safe.size)).only(inside)
        found, bound, _ = best_gains(
            cycles, label[label >= 0], cycles.best(cycles.reward), 1, np.inf
        )
        if (found.gain > bound).any():
            earning = (found.gain > bound)[label[label >= 0]] * found.shares
            taken = found.worth.choice
            pair = cycles.source[taken[np.argmax(earning * cycles.reward[taken])]]
            raise _unbounded(bellman, choices.source[pair])
    return safe


def _proposed(bellman: Bellman, values: Array, start: Array, method: str, goal: Goal) -> Array:
    """The worth of each pair by the named method, from a policy's `values` or from a `start`."""
    if method == "linear_programming":
        from ._program import programmed_values

        return bellman.pair_values(programmed_values(bellman, resting=True)[0], 0.0)
    ahead = start if start.any() else _approach(bellman, values, method, goal.tol)
    return bellman.pair_values(ahead, 0.0)


def _quickly(outer: Choices, goal: Goal, start: Array | None, threads: int) -> Estimate:
    """By the engine itself, with a state of rest added for the stops to lead to."""
    n = outer.n_nodes
    blocks: Any = [[outer.matrix, outer.leak[:, None]], [None, np.ones((1, 1))]]
    rows = sp.block_array(blocks, format="csr")
    owner = np.append(outer.owner, n).astype(np.int64)
    structure = compile_pairs(owner, np.arange(owner.size), rows, None, None, None, None, None)
    bellman = Bellman.of(structure, np.append(outer.reward, 0), Total(), threads)
    found = Estimate(np.zeros(structure.n_nodes), 0.0, bellman.myopic[1].copy())
    if start is not None:
        found.choice[:n], found.knows_policy = start, True
    come_to_rest(bellman, goal, found)
    found.values, found.choice = found.values[:n], found.choice[:n]
    return found


def solve_total(bellman: Bellman, goal: Goal, start: Estimate, method: str) -> Estimate:
    """Policy iteration among the policies that rest, with each resting place as a single node."""
    whole = Choices.of(bellman)
    safe = _sure_to_rest(bellman, whole, whole.end_components(whole.reward == 0)[0])
    choices, alive = whole.only(safe), whole.owners(safe)
    label, inside = choices.end_components(choices.reward == 0)
    outer, group = choices.collapsed(label, inside, np.zeros(label.max() + 1))
    pairs, stops = whole.source[choices.source[outer.source]], outer.source < 0

    def per_node(values: Array) -> Array:
        spread = np.full(alive.size, -np.inf)
        spread[alive] = values[group]
        return spread

    def ending(merit: Array) -> Array | None:
        """The choice of the highest `merit`, per pair of the model, unless it never ends."""
        proposal = outer.best(np.where(stops, 0, bellman.structure.at(merit, pairs)))
        return None if endless(outer, proposal).size else proposal

    found, first = None, None
    if method == "policy_iteration" and start.knows_policy:
        first = ending(np.isin(np.arange(bellman.reward.size), start.choice) * 2.0 - 1)
    simpler = not safe.all() or (outer.owner[~stops] < stops.sum()).any()
    if method == "policy_iteration" and simpler and outer.n_nodes > SMALL:
        found = _quickly(outer, goal, first, bellman.threads)
        if found.knows_policy and not endless(outer, found.choice).size:
            first = found.choice
    if found is None or not goal.met(found):
        if first is None:
            first = outer.steer(~stops, np.flatnonzero(stops))[0]
        worth = evaluate(outer, first)
        if method != "policy_iteration" and alive.all():
            proposal = ending(
                _proposed(bellman, per_node(worth.values), start.values, method, goal)
            )
            worth = worth if proposal is None else evaluate(outer, proposal)
        refuse = partial(_refuse_earning, bellman, outer, pairs)
        worth, steps = maximise(outer, worth, goal.max_iterations, on_cycle=refuse)
        bound = error_bounds(outer, worth, cycles=True).max()
        lowest = lowest_actions(outer, worth, bound)
        found = Estimate(worth.values, 0.0, lowest, bound, iterations=steps)
    chosen = outer.source[found.choice]
    staying = np.flatnonzero(inside & (chosen < 0)[group[choices.owner]])
    choice = whole.best(safe)
    choice[alive] = choices.source[choices.unfolded(inside, chosen, staying)]
    return replace(found, values=per_node(found.values), choice=whole.source[choice])
