import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import growinv as gi
from growinv.market import detrend, linear_demand, revenue_covariance
from tests.market.cases import MARGINS

PRICES, QUANTITIES = np.array([200.0, 50.0]), np.array([1000.0, 8000.0])


def test_demand_passes_through_the_base_point_with_its_elasticities():
    elasticities = np.array([[-0.5, 0.2], [0.1, -1.5]])
    intercept, slope = linear_demand(PRICES, QUANTITIES, elasticities)
    assert_allclose(intercept - slope @ QUANTITIES, PRICES)
    assert_allclose(-np.linalg.inv(slope) * PRICES / QUANTITIES[:, None], elasticities)


@pytest.mark.parametrize("form", [np.asarray, np.diag])
def test_an_infinite_elasticity_fixes_the_price(form):
    intercept, slope = linear_demand(PRICES, QUANTITIES, form([-0.5, -np.inf]))
    assert_allclose(intercept, [600, 50])
    assert_allclose(slope, form([0.4, 0]))


def test_symmetrize_averages_the_responses():
    _, slope = linear_demand(PRICES, QUANTITIES, [[-0.5, 0.4], [0, -1.5]], symmetrize=True)
    assert_allclose(slope, linear_demand(PRICES, QUANTITIES, [[-0.5, 0.2], [0.1, -1.5]])[1])


@pytest.mark.parametrize(
    ("elasticities", "message"),
    [
        ([0.5, -1], "must be negative: see product 'a'"),
        ([[-0.5, 0.2], [0.2, -1]], "must be symmetric"),
        ([[-0.1, 2], [1, -0.1]], "semidefinite"),
        ([[-2, 2], [1, -1]], "singular"),
        ([[-np.inf, 0.2], [0.1, -1]], "zero where either price is fixed"),
    ],
)
def test_bad_elasticities(elasticities, message):
    with pytest.raises(gi.ModelError, match=message):
        linear_demand(PRICES, QUANTITIES, elasticities, product_names=["a", "b"])


def test_detrend_agrees_with_scipy_and_polyfit():
    assert_allclose(detrend(MARGINS), scipy.signal.detrend(MARGINS, axis=0), atol=1e-9)
    assert_allclose(detrend(MARGINS, trend="none"), MARGINS - MARGINS.mean(axis=0), atol=1e-9)
    years = np.array([9, 1, 2, 4, 5, 12])
    fitted = np.vander(years, 3) @ np.polyfit(years, MARGINS, 2)
    assert_allclose(detrend(MARGINS, trend="quadratic", years=2000 + years), MARGINS - fitted)


def test_detrend_needs_enough_distinct_years():
    with pytest.raises(gi.ModelError, match="at least 3 years"):
        detrend(MARGINS[:2])
    with pytest.raises(gi.ModelError, match="2 more than once"):
        detrend(MARGINS[:3], years=[1, 2, 2])


def test_revenue_covariance_equals_that_of_every_pairing_of_prices_and_yields():
    rng = np.random.default_rng(0)
    prices, yields, products = rng.uniform(1, 9, (7, 2)), rng.uniform(1, 5, (5, 3)), [0, 1, 0]
    revenues = [price[products] * crop for price, crop in itertools.product(prices, yields)]
    moments = {
        "prices": prices.mean(axis=0),
        "price_cov": np.cov(prices.T, bias=True),
        "yields": yields.mean(axis=0),
        "yield_cov": np.cov(yields.T, bias=True),
    }
    expected = np.cov(revenues, rowvar=False, bias=True)
    assert_allclose(revenue_covariance(**moments, products=products), expected)
    with pytest.raises(gi.ModelError, match=r"products\[2\] is 2"):
        revenue_covariance(**moments, products=[0, 1, 2])


def test_a_series_of_risk_aversions_goes_by_its_labels_if_they_are_the_groups():
    def levels(aversion):
        data = {"yields": 1, "costs": [1, 1], "intercept": 3, "slope": 1, "revenue_cov": 1}
        sector = gi.market.Sector(**data, groups=["south", "north"], risk_aversion=aversion)
        return gi.market.solve(sector).levels

    assert_allclose(levels(pd.Series({"south": 1.0, "north": 0.0})), [1, 2])
    assert_allclose(levels(pd.Series([0.0, 1.0])), [1, 2])
