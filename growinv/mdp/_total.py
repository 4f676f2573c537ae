"""Total reward until rest, which is where the process can earn exactly nothing for ever."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core.checks import Array, amounts, real_array
from .._core.errors import ModelError
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._average import best_gains
from ._bellman import Bellman, largest
from ._careful import Worth, endless, error_bounds, evaluate, lowest_actions, maximise
from ._chain import Chain
from ._choices import Choices
from ._estimate import Estimate, Goal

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


def terminal_values(bellman: Bellman, terminal: Any) -> Array:
    """A value per node: the caller's at absorbing states, and 0 elsewhere."""
    structure = bellman.structure
    n_states = structure.n_states
    idle = np.flatnonzero(bellman.reward == 0)
    rows = structure.matrix(idle)
    stays = (np.diff(rows.indptr) == 1) & (rows.indices[rows.indptr[:-1]] == structure.owner[idle])
    moves = bellman.reward > -np.inf
    moves[idle[stays]] = False
    absorbing = ~np.logical_or.reduceat(moves, structure.first_pair[:n_states])

    given = real_array("terminal", terminal)
    if given.shape not in ((n_states,), (absorbing.sum(),)):
        raise ModelError(
            f"terminal has shape {given.shape}; the model has {n_states} states, of which "
            f"{absorbing.sum()} are absorbing"
        )
    states = np.arange(n_states) if given.size == n_states else np.flatnonzero(absorbing)
    values = np.zeros(structure.n_nodes)
    values[states] = amounts(
        "terminal", given, states.size, lambda at: structure.name_state(states[at])
    )
    misplaced = np.flatnonzero(~absorbing & (values[:n_states] != 0))
    if misplaced.size:
        raise ModelError(
            f"{structure.name_state(misplaced[0])} has a terminal value but is not absorbing"
        )
    return values


def with_terminal_rewards(bellman: Bellman, terminal: Array) -> Bellman:
    """The problem in which a terminal value is a reward for entering its state."""
    owner = bellman.structure.owner[: bellman.structure.n_pairs]
    entering = np.where(terminal[owner] != 0, 0.0, bellman.expected(terminal.copy()))
    return replace(bellman, reward=bellman.reward + entering)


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


def solve_total(bellman: Bellman, goal: Goal, start: Array, method: str) -> Estimate:
    """Policy iteration among the policies that rest, with each resting place as a single node."""
    whole = Choices.of(bellman)
    safe = _sure_to_rest(bellman, whole, whole.end_components(whole.reward == 0)[0])
    choices, alive = whole.only(safe), whole.owners(safe)
    label, inside = choices.end_components(choices.reward == 0)
    outer, group = choices.collapsed(label, inside, np.zeros(label.max() + 1))
    pairs, stops = whole.source[choices.source[outer.source]], outer.source < 0

    def per_node(worth: Worth) -> Array:
        values = np.full(alive.size, -np.inf)
        values[alive] = worth.values[group]
        return values

    worth = evaluate(outer, outer.steer(~stops, np.flatnonzero(stops))[0])
    if (method != "policy_iteration" or start.any()) and alive.all():
        merit = _proposed(bellman, per_node(worth), start, method, goal)
        proposal = outer.best(np.where(stops, 0, bellman.structure.at(merit, pairs)))
        if not endless(outer, proposal).size:
            worth = evaluate(outer, proposal)
    refuse = partial(_refuse_earning, bellman, outer, pairs)
    worth, steps = maximise(outer, worth, goal.max_iterations, on_cycle=refuse)
    bound = error_bounds(outer, worth, cycles=True).max()
    chosen = outer.source[lowest_actions(outer, worth, bound)]
    staying = np.flatnonzero(inside & (chosen < 0)[group[choices.owner]])
    choice = whole.best(safe)
    choice[alive] = choices.source[choices.unfolded(inside, chosen, staying)]
    return Estimate(per_node(worth), 0.0, whole.source[choice], bound, iterations=steps)
