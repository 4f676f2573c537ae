"""The packages share their checks, and differ in what they admit."""

import pickle
from decimal import Decimal

import numpy as np
import pytest

import growinv as gi
from growinv import capacity, market, stopping


def test_stopping_takes_whatever_converts_to_a_number():
    for one in (True, "1", np.array(1.0), Decimal(1), np.float32(1)):
        assert stopping.Normal(one, one) == stopping.Normal(1, 1)


def test_true_counts_as_one_only_in_stopping_and_capacity():
    assert stopping.price_grid(stopping.Uniform(0, 2), True) == [1]
    assert capacity.Unit(1, retire=True).retire == 1
    with pytest.raises(gi.ModelError, match="stages must be a whole number from 1, not True"):
        gi.FiniteHorizon(True)


@pytest.mark.parametrize("bad", [10**400, np.nan, np.inf, "1", None, 1j, 0], ids=type)
def test_a_bad_number_is_named(bad):
    with pytest.raises(gi.ModelError, match="size must be a number above 0"):
        capacity.Unit(bad)


def test_results_are_still_read_only_when_unpickled():
    for result in (
        stopping.solve(stopping.Stock([1, 2]), stopping.Uniform(0, 1)),
        capacity.solve_replacement(np.ones((1, 2, 2)), np.ones((1, 2)), np.ones(2), 0.9),
        market.solve(market.Sector(yields=1, costs=[1], intercept=2, slope=1)),
    ):
        fields = vars(pickle.loads(pickle.dumps(result))).values()
        assert {x.flags.writeable for x in fields if isinstance(x, np.ndarray)} == {False}
