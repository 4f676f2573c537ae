"""Every answer lies within its bound of the exact one.

`python -m tests.mdp.test_exact FIRST STOP` checks a longer range of seeds.
"""

import sys
import warnings
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

import growinv as gi
from tests.mdp.exact import best_within, closed_classes, exact, hard_model


def every_row_shared():
    """Compile as only large models otherwise are, with a chance node for each row."""
    eager = {"_FEWEST_PAIRS": 0, "_PAIRS_PER_ROW": 1, "_promising": lambda *_: True}
    return mock.patch.multiple("growinv.mdp._sharing", **eager)


def distance(found, right):
    finite = right != -np.inf
    assert np.array_equal(finite, found != -np.inf)
    return np.abs(exact(found[finite]) - right[finite]).max(initial=0)


def check_solve(model, criterion):
    solution, optimum = gi.solve(model.mdp(), criterion), model.optimum(criterion)
    found = solution.values if solution.gains is None else solution.gains
    assert distance(found, optimum) <= solution.error_bound
    if not isinstance(criterion, gi.FiniteHorizon):
        # Ties are wider than the rounding in the bound.
        earned = model.worth(model.shares(solution.policy), criterion)
        assert distance(earned, optimum) <= 30 * solution.error_bound
        implied = np.abs(model.reward).max() / (1 - getattr(criterion, "factor", 0))
        size = max(implied, np.abs(found[found > -np.inf]).max())
        assert solution.error_bound <= 1.01e-9 * size or not solution.converged
    return solution.converged


def average(model, rng):
    return check_solve(model, gi.Average())


def discounted(model, rng):
    return check_solve(model, gi.Discounted(rng.choice([0.9, 0.999, 1 - 1e-7])))


def finite_horizon(model, rng):
    return check_solve(model, gi.FiniteHorizon(5))


def total(model, rng):
    stays = model.rows[np.arange(model.state.size), model.state] == 1
    model = replace(model, reward=np.where(stays & (rng.random() < 0.8), 0, model.reward))
    if rng.random() < 0.5:
        model = replace(model, reward=-np.abs(model.reward))
    rates = [rate for p in model.policies() for rate, _ in model.class_rates(p, model.reward)]
    if max(rates) > 0 or (model.optimum(gi.Total()) == -np.inf).all():
        with pytest.raises(gi.ModelError, match=r"unbounded.*use Average"):
            gi.solve(model.mdp(), gi.Total())
        return True
    return check_solve(model, gi.Total())


def randomised(model, rng):
    """Both `long_run` and `evaluate`, of a policy that is mixed in some states."""
    weights = rng.random(model.state.size) ** 4
    weights *= (rng.random(weights.size) < 0.4) | (model.action == 0)
    weights /= np.bincount(model.state, weights)[model.state]
    policy = model.shares(weights)
    right = sum(shares * ending[0] for shares, ending in closed_classes(policy @ model.P))
    run = model.mdp().long_run(weights, start=0)
    assert (np.abs(exact(run.probabilities) - right) <= 1e-12 * right).all()
    criterion = [gi.Average(), gi.Discounted(0.999)][rng.integers(2)]
    solution = gi.evaluate(model.mdp(), weights, criterion)
    found = solution.values if solution.gains is None else solution.gains
    assert distance(found, model.worth(policy, criterion)) <= solution.error_bound
    return solution.converged


def constrained(model, rng):
    criterion, start = [(gi.Average(), None), (gi.Discounted(0.99), 0)][rng.integers(2)]
    points = model.points(criterion)
    costs = sorted(cost for _, cost in points)
    limit = float(costs[0] + Fraction(rng.uniform(0.05, 1)) * (rng.choice(costs) - costs[0]))
    limit *= 1 + 1e-9
    try:
        found = gi.solve_constrained(model.mdp(), criterion, {"cost": (None, limit)}, start=start)
    except gi.ModelError as error:
        if start is None and "separate chains" in str(error):
            assert any(len(list(closed_classes(p @ model.P))) > 1 for p in model.policies())
            return True
        raise
    assert (
        abs(Fraction(found.objective) - best_within(points, Fraction(limit))) <= found.error_bound
    )
    policy = model.shares(np.array(found.action_probabilities))
    assert abs(model.worth(policy, criterion)[0] - Fraction(found.objective)) <= found.error_bound
    assert (
        model.worth(policy, criterion, model.cost)[0] <= limit * (1 + 1e-8) or not found.converged
    )
    return found.converged


CHECKS = (average, total, constrained, randomised, average, discounted, total, finite_horizon)


def check(seed):
    """Whether the tolerance was met, which it must be unless leaks are below 1e-7."""
    model, shared = hard_model(seed), seed // len(CHECKS) % 3 == 2
    with (
        warnings.catch_warnings(action="ignore", category=gi.ConvergenceWarning),
        every_row_shared() if shared else nullcontext(),
    ):
        converged = CHECKS[seed % len(CHECKS)](model, np.random.default_rng([seed, 1]))
    assert converged or model.leak < 1e-7, "short of its tolerance"
    return converged


@pytest.mark.parametrize("seed", range(96))
def test_an_answer_is_within_its_bound(seed):
    check(seed)


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        name = CHECKS[seed % len(CHECKS)].__name__
        try:
            outcomes[name, "converged" if check(seed) else "warned"] += 1
        except (Exception, pytest.fail.Exception) as error:
            outcomes[name, "FAILED"] += 1
            print(seed, name, repr(error))
    print(*sorted(outcomes.items()), sep="\n")
