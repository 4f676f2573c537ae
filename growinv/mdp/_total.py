"""Total reward until rest, by policy iteration among the policies that come to rest.

A process rests where it can earn exactly nothing for ever. From a policy that rests for certain,
a strict improvement gives another such policy, or else a cycle whose reward grows without bound.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import Array, amounts, real_array
from .._core.errors import ModelError
from .._kernels.mdp.rows import FOLLOW, IMPROVE
from ._bellman import Bellman, largest
from ._estimate import Estimate, Goal
from ._graph import closed_pairs, steer
from ._policy_iteration import LOOKAHEAD, chain_of, switch

_MOST_SWEEPS = 1000


class _Policy(NamedTuple):
    choice: Array
    values: Array
    steps: float
    restless: Array  # the states on closed cycles that go on earning or paying


def _evaluate(bellman: Bellman, choice: Array) -> _Policy:
    chain, reward = chain_of(bellman, choice), bellman.structure.at(bellman.reward, choice)
    restless, values = chain.recurrent[reward[chain.recurrent] != 0], np.zeros(choice.size)
    if restless.size:
        return _Policy(choice, values, np.inf, restless)
    chain.extend(values, reward)
    return _Policy(choice, values, chain.steps_to_closure(), restless)


def _approach(bellman: Bellman, values: Array, method: str, tol: float) -> Array:
    """Values nearer to the optimum, by the named iteration."""
    values, spare, choice = values.copy(), values.copy(), bellman.myopic[1].copy()
    n_states = bellman.structure.n_states
    for _ in range(LOOKAHEAD if method == "policy_iteration" else _MOST_SWEEPS):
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


def _first_policy(bellman: Bellman, resting: Array) -> _Policy:
    choice, stranded = steer(bellman.structure, bellman.allowed, resting)
    if stranded.size:
        state = bellman.structure.name_state(stranded[0])
        raise ModelError(
            f"the total reward is unbounded or undefined: {state} "
            "cannot reach an absorbing state, or any other where rewards stop"
        )
    return _evaluate(bellman, choice)


def solve_total(bellman: Bellman, goal: Goal, estimate: Estimate, method: str) -> Estimate:
    structure, n_states = bellman.structure, bellman.structure.n_states
    resting = closed_pairs(structure, bellman.allowed & (bellman.reward == 0))
    policy = _first_policy(bellman, resting)
    ahead = estimate.values if estimate.values.any() else None
    if method == "linear_programming":
        from ._program import programmed_values

        ahead = programmed_values(bellman, structure.owner[resting])[0]
    while True:
        estimate.iterations += 1
        choice, values, steps = policy[:3]
        scale = bellman.scale(values, 0.0)
        pair_values = bellman.pair_values(values, 0.0)
        noise = largest(pair_values[choice[:n_states]] - values[:n_states])
        error = (noise + bellman.rounding(scale)) * steps if scale else 0.0
        tie = bellman.tie(scale) + min(2 * error, 1e-6 * scale)
        plain = switch(bellman, pair_values, choice, tie)
        settled = np.array_equal(plain, choice)
        if settled or estimate.iterations >= goal.max_iterations:
            break

        if ahead is None:
            ahead = _approach(bellman, values, method, goal.tol)
        # Looking ahead usually spares evaluations, but only the plain step is sure to gain.
        trial = _evaluate(bellman, switch(bellman, bellman.pair_values(ahead, 0.0), choice, tie))
        gained = trial.values - values
        if trial.restless.size or gained.min() < -tie or gained.max() <= tie:
            trial = _evaluate(bellman, plain)
        if trial.restless.size:
            pair = structure.name_pair(plain[trial.restless[0]])
            raise ModelError(
                f"the total reward is unbounded: a cycle through {pair} earns for ever"
            )
        if not (trial.values - values).sum() > 0:
            break
        policy, ahead = trial, None

    highest, lowest_actions = bellman.best(pair_values, bellman.tie(scale))
    if settled and not np.array_equal(lowest_actions, choice):
        # An action that only waits can tie with the best and yet never collect.
        trial = _evaluate(bellman, lowest_actions)
        if not trial.restless.size and largest(trial.values - values) <= tie:
            choice = lowest_actions
    left = largest(highest - values[:n_states])
    estimate.values, estimate.choice, estimate.floor = values, choice, error
    estimate.bound = error + (left * max(steps, 1) if left else 0.0) if settled else np.inf
    return estimate
