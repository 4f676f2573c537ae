import numpy as np
import pytest
from scipy import stats

import growinv as gi
from growinv import stopping
from growinv.stopping import AR1, Markov, Stock, solve

from .cases import SEASON_1, cost, flock, weight


def path(weight=weight, **options):
    return stopping.solve_continuous(
        weight, cost, SEASON_1, **{"first_age": 7, "last_age": 12} | options
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Stock([1, np.nan]), r"weight\[1\] is .*; it must be finite"),
        (lambda: Stock([1, 0]), r"weight\[1\] is .*; it must be above 0"),
        (lambda: Stock([]), "weight must be a list"),
        (lambda: Stock("heavy"), "real numbers"),
        (lambda: Stock([[1, 2], [3]]), "real numbers"),
        (lambda: Stock([1, 2], [1, 2, 3]), "cost has 3 ages, but weight has 2"),
        (lambda: Stock([1, 2], delay=0), "delay is .*; it must be at least 1"),
        (lambda: Stock([1, 2], mortality=1), "mortality is .*; it must be below 1"),
        (lambda: Stock(np.ones((3, 2)), restock_cost=[1, 2]), "weight has 3, restock_cost has 2"),
        (lambda: solve(Stock(np.ones((3, 2))), [SEASON_1] * 2), "weight has 3, prices has 2"),
        (lambda: solve([1, 2], SEASON_1), "must be a Stock"),
        (lambda: solve(flock(), [1.2, 1.5]), "use Empirical"),
        (lambda: solve(flock(), []), "prices must be"),
        (lambda: solve(flock(), stats.cauchy()), "finite mean"),
        (lambda: solve(flock(), stats.gamma), "lacks its parameters"),
        (lambda: solve(flock(), stats.norm([1, 2])), "one finite mean"),
        (lambda: solve(flock(), SEASON_1, factor=1.1), "factor is .*; it must be at most 1"),
        (lambda: solve(flock(), SEASON_1, method="fast"), "method must be"),
        (lambda: solve(flock(), SEASON_1, method="grid", grid_points=10**13), "GB"),
        (lambda: solve(flock(), [SEASON_1] * 200_000), "GB"),
        (lambda: solve(flock(), AR1(1, 1, 0), method="grid"), "independent prices only"),
        (lambda: solve(flock(), AR1(1, 1, 0, states=10**6)), "GB"),
        (lambda: solve(flock(), SEASON_1).advantage(49, 1.0), "age is .*; it must be at most 5"),
        (lambda: solve(flock(), SEASON_1).advantage(0.5, 1.0), "whole position"),
        (lambda: solve(flock(), SEASON_1).advantage([0, 1], [1, 2, 3]), "unlike shapes"),
        (lambda: stopping.simulate(solve(flock(), SEASON_1), 10**12), "GB"),
        (lambda: stopping.Normal(1, -1), "sd is .*; it must be at least 0"),
        (lambda: stopping.Uniform(2, 1), "high is .*; it must be at least 2"),
        (lambda: stopping.Empirical([1, 2], weights=[0, 0]), "not all 0"),
        (lambda: Markov([2, 1], np.full((2, 2), 0.5)), "state 1 does not"),
        (lambda: Markov([1, 2], [[1, 0], [0.5, 0.6]]), "row 1 of transitions sums to 1.1"),
        (lambda: Markov([1, 2], np.eye(2)), "never reach each other"),
        (lambda: Markov([1, 2], np.eye(3)), "2 by 2"),
        (lambda: AR1(1, 1, 1), "autocorrelation is .*; it must be below 1"),
        (lambda: AR1.fit([1, 2]), "3 pairs"),
        (lambda: AR1.fit(np.arange(9)), "trend"),
        (lambda: AR1.fit([1, 0, 2, 1, 3], log=True), r"prices\[1\] is .*; it must be above 0"),
        (lambda: path(last_age=7), "last_age is .*; it must be above 7"),
        (lambda: path(weight=[1, 2]), "functions of age"),
        (lambda: path(weight=lambda age: 10 - age), "at age 10"),
        (lambda: stopping.solve_replacement([1, 2], survival=[1, 1, 1]), "numbers of ages differ"),
    ],
)
def test_is_refused(call, message):
    with pytest.raises(gi.ModelError, match=message):
        call()
