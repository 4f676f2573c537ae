"""`solve` and `evaluate`: the choice of method, and the solution made from its estimate."""

import math
import numbers
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import amounts, whole
from .._core.errors import ConvergenceWarning, ModelError
from .._core.frozen import frozen
from .._core.registry import BUILT_IN, registry
from .._core.threads import thread_count
from ._bellman import EPSILON, Bellman, largest
from ._criteria import Average, Criterion, FiniteHorizon, Total
from ._estimate import Estimate, Goal
from ._finite import induct
from ._iteration import iterate
from ._model import MDP
from ._policy_iteration import SMALL, iterate_policies
from ._renewal import renew
from ._schedule import find_schedule
from ._solution import Solution, action_values
from ._total import solve_total, terminal_values, with_terminal_rewards

# Iterations in which a method must halve its bound, or else hand over to policy iteration.
_PATIENCE = {"value_iteration": 1000, "gauss_seidel": 200, "modified_policy_iteration": 20}
_AUTO_PATIENCE = 6
METHODS = BUILT_IN["method"]


def _first_estimate(bellman: Bellman, start: Any) -> Estimate:
    structure, n_states = bellman.structure, bellman.structure.n_states
    estimate = Estimate(np.zeros(structure.n_nodes), 0.0, bellman.myopic[1].copy())
    if start is None:
        return estimate
    given = start.values if isinstance(start, Solution) else start
    values = amounts("start", given, n_states, structure.name_state)
    estimate.values[:n_states] = values
    if bellman.discounted:
        estimate.gain = float(values[0])
        estimate.values[:n_states] -= values[0]
    bellman.settle(estimate.values)
    if isinstance(start, Solution):
        if start.criterion == bellman.criterion and start.gain is not None:
            estimate.gain = start.gain
        pairs = structure.find(np.arange(n_states), start.policy)
        usable = (pairs >= 0) & (bellman.reward[pairs] > -np.inf)
        np.copyto(estimate.choice[:n_states], pairs, where=usable)
        estimate.knows_policy = True
    return estimate


def _run(bellman: Bellman, goal: Goal, estimate: Estimate, method: str) -> Estimate:
    """Solve a discounted or average problem."""
    structure, patience = bellman.structure, _PATIENCE.get(method, _AUTO_PATIENCE)
    bellman.refuse_free_cycles()
    if method == "auto":
        if structure.n_nodes <= SMALL and not structure.cut_guesses:
            method = "policy_iteration"
        else:
            method = "renewal" if structure.schedule else "modified_policy_iteration"
    estimate.method = method
    if method == "renewal":
        schedule = structure.schedule or find_schedule(structure, structure.n_nodes)
        assert schedule is not None
        renew(bellman, goal, estimate, schedule)
    elif method in _PATIENCE:
        iterate(bellman, goal, estimate, method, patience)
    else:
        if method == "linear_programming":
            from ._program import programmed_values

            estimate.values, estimate.gain = programmed_values(bellman)
            estimate.knows_policy = False
        iterate_policies(bellman, goal, estimate)
    if estimate.stalled:
        estimate.method += "+policy_iteration"
        iterate_policies(bellman, goal, estimate)
    return estimate


def _run_total(bellman: Bellman, goal: Goal, estimate: Estimate, method: str) -> Estimate:
    assert isinstance(bellman.criterion, Total)
    estimate.method = method = "policy_iteration" if method in ("auto", "renewal") else method
    if bellman.criterion.terminal is None:
        return solve_total(bellman, goal, estimate, method)
    terminal = terminal_values(bellman, bellman.criterion.terminal)
    bellman = with_terminal_rewards(bellman, terminal)
    if goal.by_default:
        goal.tol = max(goal.tol, Goal.of(bellman, None, None).tol)
    solve_total(bellman, goal, estimate, method)
    estimate.values += terminal
    estimate.bound += 2 * EPSILON * largest(terminal)
    return estimate


def _solution(bellman: Bellman, goal: Goal, estimate: Estimate) -> Solution:
    structure, n_states = bellman.structure, bellman.structure.n_states
    values, gain, gains = estimate.values, None, None
    if isinstance(bellman.criterion, Average):
        values -= values[0]
        if estimate.gains is None:
            gain, gains = estimate.gain, np.broadcast_to(estimate.gain, n_states)
        else:
            gains = frozen(estimate.gains[:n_states].copy())
    charged = estimate.gain if estimate.gains is None else estimate.gains
    return Solution(
        policy=frozen(structure.action[estimate.choice[:n_states]].astype(np.int64)),
        values=frozen(values[:n_states] + (estimate.gain if bellman.discounted else 0.0)),
        gain=gain,
        gains=gains,
        error_bound=float(estimate.bound),
        converged=goal.met(estimate),
        iterations=estimate.iterations,
        method=estimate.method,
        criterion=bellman.criterion,
        labels=structure.labels,
        action_names=structure.action_names,
        _action_values=partial(action_values, bellman, values, charged),
    )


def _answer(
    mdp: MDP,
    criterion: Criterion,
    policy: Any,
    method: str,
    tol: float | None,
    threads: int | None,
    start: Any,
    max_iterations: int | None,
) -> Solution:
    if not isinstance(mdp, MDP):
        raise ModelError(f"expected an MDP, not {type(mdp).__name__}")
    if not isinstance(criterion, Criterion):
        raise ModelError(
            "the criterion must be Discounted(...), Average(), FiniteHorizon(...) or Total(), not "
            f"{criterion!r}"
        )
    added = {} if method in METHODS else registry().added["method"]
    if method not in METHODS and str(method) not in added:
        known = ", ".join([*METHODS, *added])
        raise ModelError(f"unknown method {method!r}; the methods are {known}")
    if tol is not None and not (isinstance(tol, numbers.Real) and 0 < float(tol) < math.inf):
        raise ModelError(f"tol must be a positive number, not {tol!r}")
    if max_iterations is not None:
        whole("max_iterations", max_iterations, 1)

    structure = mdp._structure
    bellman = Bellman.of(structure, mdp._reward, criterion, thread_count(threads))
    if isinstance(criterion, FiniteHorizon):
        solution = induct(bellman, criterion, policy, tol)
    elif method not in METHODS:
        proposed = evaluate(mdp, added[method](mdp, criterion), criterion, tol=tol)
        checked = _answer(mdp, criterion, None, "auto", tol, threads, proposed, max_iterations)
        return replace(checked, method=f"{method}+{checked.method}")
    else:
        if policy is not None:
            bellman.fixed = structure.choice(policy, mdp._reward)
        goal = Goal.of(bellman, tol, max_iterations)
        run = _run_total if isinstance(criterion, Total) else _run
        solution = _solution(
            bellman, goal, run(bellman, goal, _first_estimate(bellman, start), method)
        )
        tol = goal.tol
    if not solution.converged:
        cause = "rounding allows no better for values of this size and a horizon this long"
        if solution.iterations == max_iterations:
            cause = "max_iterations was reached"
        warnings.warn(
            f"{solution.method} stopped after {solution.iterations} iterations with an error bound "
            f"of {solution.error_bound:.3g}, above the tolerance {tol:.3g}: {cause}",
            ConvergenceWarning,
            stacklevel=3,
        )
    return solution


def solve(
    mdp: MDP,
    criterion: Criterion,
    *,
    tol: float | None = None,
    method: str = "auto",
    threads: int | None = None,
    start: Solution | ArrayLike | None = None,
    max_iterations: int | None = None,
) -> Solution:
    """The best policy under `criterion`. Of equally good actions it takes the lowest.

    `tol` is the absolute error allowed in the values or, under `Average`, in the gain; by default
    it is about 1e-9 of their size. `method` is "auto", "renewal", "policy_iteration",
    "modified_policy_iteration", "value_iteration", "gauss_seidel" or "linear_programming".
    `start` is the solution of a similar model, or values per state.
    """
    return _answer(mdp, criterion, None, method, tol, threads, start, max_iterations)


def evaluate(
    mdp: MDP,
    policy: ArrayLike,
    criterion: Criterion,
    *,
    tol: float | None = None,
    threads: int | None = None,
) -> Solution:
    """What `policy`, an action per state, is worth. `FiniteHorizon` also takes a row per stage."""
    if policy is None:
        raise ModelError("evaluate needs a policy: an action for each state")
    return _answer(mdp, criterion, policy, "auto", tol, threads, None, None)
