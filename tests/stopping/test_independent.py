import dataclasses
import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import growinv as gi
from growinv import stopping

from . import cases
from .cases import SEASON_1, UNIFORM_1, WEEKS, flock


def test_normal_prices():
    solution = stopping.solve(flock(), SEASON_1)
    expected = [1.71474, 1.59214, 1.50475, 1.42720, 1.32546, -np.inf]
    assert solution.cutoff_price == pytest.approx(expected, abs=6e-6)
    assert solution.gain == pytest.approx(0.179414, abs=1e-6)
    assert solution.age_probability.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("delay", "keep", "gain"),
    [
        (1, [0.7329, 0.6339, 0.5568, 0.4833, 0.3838, 0], 0.229993),
        (7, [1, 0.9047, 0.7439, 0.6145, 0.4673, 0], 0.083782),
    ],
)
def test_uniform_prices_from_six_weeks_and_from_day_old(delay, keep, gain):
    solution = stopping.solve(flock(delay=delay), UNIFORM_1)
    assert solution.keep_probability == pytest.approx(keep, abs=6e-5)
    assert solution.gain == pytest.approx(gain, abs=1e-6)
    reach = np.cumprod([1, *solution.keep_probability[:-1]])
    assert solution.age_probability == pytest.approx(reach / (delay - 1 + reach.sum()))


@pytest.mark.parametrize("prices", [SEASON_1, UNIFORM_1, stopping.Lognormal(1.425, 0.3)])
def test_the_grid_converges_to_the_analytic_answer(prices):
    exact = stopping.solve(flock(), prices)
    grids = [stopping.solve(flock(), prices, method="grid", grid_points=10**k) for k in range(1, 6)]
    errors = np.array([abs(grid.gain - exact.gain) for grid in grids])
    assert (errors[1:] < errors[:-1] / 4).all()
    assert grids[-1].cutoff_price == pytest.approx(exact.cutoff_price, abs=1e-5)


@pytest.mark.parametrize("factor", [1, 0.9])
@pytest.mark.parametrize("seed", range(6))
def test_the_grid_solves_the_functional_equation(seed, factor):
    rng = np.random.default_rng(seed)
    seasons = [stopping.Normal(1 + rng.random(), 0.4) for _ in range(1 + seed)]
    stock = cases.random_stock(rng, len(seasons))
    solution = stopping.solve(stock, seasons, factor=factor, method="grid", grid_points=7)
    grid = np.array([stopping.price_grid(one, 7) for one in seasons])
    cases.assert_matches_brute_force(solution, grid, np.full((7, 7), 1 / 7), factor)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (SEASON_1, stats.norm(SEASON_1.mean, SEASON_1.sd)),
        (SEASON_1, stats.Normal(mu=SEASON_1.mean, sigma=SEASON_1.sd)),
        (UNIFORM_1, stats.uniform(0.978, 1.068)),
        (stopping.Lognormal(*np.sqrt([np.e, np.e**2 - np.e])), stats.lognorm(1)),
        (stopping.Empirical([1, 2, 2, 3]), stats.binom(2, 0.5, loc=1)),
        (
            stopping.Empirical([2.7, 2.2], weights=[3, 1]),
            stats.rv_discrete(values=([1.2, 1.7], [0.25, 0.75]))(loc=1),
        ),
    ],
)
def test_scipy_distributions_match_the_formulas(ours, theirs):
    expected, found = stopping.solve(flock(), ours), stopping.solve(flock(), theirs)
    assert found.cutoff_price == pytest.approx(expected.cutoff_price, abs=1e-8)
    assert found.keep_probability == pytest.approx(expected.keep_probability, abs=1e-7)


@pytest.mark.parametrize(
    "prices",
    [
        stats.gamma(9, scale=0.16),
        stats.pareto(2.5),
        stats.beta(0.5, 0.5, 1),
        stats.rv_histogram(([1, 0, 2], [1, 1.4, 1.6, 2]), density=False),
    ],
)
def test_awkward_distributions_satisfy_equation_67(prices):
    solution = stopping.solve(flock(), prices)
    weight, cost = cases.weight(WEEKS), cases.cost(WEEKS)
    cutoff, low = solution.cutoff_price[:-1], prices.support()[0]
    # E max(P, c), which is the mean at the last age.
    best = [integrate.quad(prices.cdf, low, c, points=[1.4, 1.6])[0] for c in cutoff[1:]]
    later = weight[1:] * (prices.mean() + np.append(best, 0)) - cost[1:]
    assert cutoff * weight[:-1] - cost[:-1] == pytest.approx(later - solution.gain, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_simulation_matches_the_gain_and_the_ages(seed):
    rng = np.random.default_rng(seed)
    prices = [SEASON_1, UNIFORM_1, stopping.Lognormal(2, 1), stats.gamma(4)][: seed + 1]
    stock = cases.random_stock(rng, len(prices))
    options = {"factor": 0.9, "offer_probability": 0.6} if seed % 2 else {}
    cases.assert_simulation_matches(stopping.solve(stock, prices, **options))


def test_fixed_age_gain_is_that_of_a_policy_forced_to_each_age():
    stock = cases.random_stock(np.random.default_rng(1), 3)
    stock = dataclasses.replace(stock, loss=np.full(4, 0.1), delay=1.5)
    gains = stopping.solve(stock, SEASON_1).fixed_age_gain
    for ages in range(1, 5):
        names = ("weight", "cost", "upkeep", "mortality", "loss")
        short = dataclasses.replace(stock, **{n: getattr(stock, n)[..., :ages] for n in names})
        unsold = stopping.solve(short, SEASON_1, offer_probability=1e-12)
        assert unsold.gain == pytest.approx(gains[ages - 1])


def test_a_certain_price_gives_faustmanns_rotation():
    years = np.arange(1, 81)
    volume = 500 * (1 - np.exp(-0.05 * years)) ** 4
    stock = stopping.Stock(volume, restock_cost=800)
    solution = stopping.solve(stock, stopping.Normal(40, 0), factor=0.97)
    land = (40 * volume * 0.97**years - 800) / (1 - 0.97**years)
    assert solution.value == pytest.approx(land.max())
    assert solution.keep_probability.argmin() == land.argmax()


def test_cycles_that_lock_into_the_calendar_converge():
    rng = np.random.default_rng(0)
    for _ in range(80):
        ages, seasons = rng.integers(1, 8), rng.choice([2, 6, 12, 52])
        weight = np.sqrt(np.arange(1, ages + 1)) + 0.3 * rng.random(ages)
        stock = stopping.Stock(weight, rng.random(ages), delay=rng.integers(1, 14))
        means = 1 + rng.choice([0, 1e-6, 0.01, 1]) * rng.random(seasons)
        sd = rng.choice([0, 0.001, 0.02])
        solution = stopping.solve(stock, [stopping.Normal(mean, sd) for mean in means])
        assert solution.gain >= solution.fixed_age_gain.max() - 1e-9


def test_stopping_early_warns_with_a_true_bound():
    with pytest.warns(gi.ConvergenceWarning):
        early = stopping.solve(flock(), SEASON_1, max_iterations=1)
    assert not early.converged
    assert 0 < stopping.solve(flock(), SEASON_1).gain - early.gain < early.error_bound


def test_results_are_frozen_and_picklable():
    solution = stopping.solve(flock(), stats.gamma(9, scale=0.16))
    copy = pickle.loads(pickle.dumps(solution))
    assert (stopping.simulate(copy, 50).profit == stopping.simulate(solution, 50).profit).all()
    assert "gain=" in repr(copy)
    with pytest.raises(ValueError, match="read-only"):
        solution.cutoff_price[0] = 0


@pytest.mark.parametrize("loc", [0.3, 1.7, 0.01, 2])
@pytest.mark.parametrize("trials", [3, 10])
def test_a_shifted_discrete_distribution_keeps_all_its_prices(loc, trials):
    steps = np.arange(trials + 1)
    listed = stopping.Empirical(steps + loc, weights=stats.binom.pmf(steps, trials, 0.4))
    found = stopping.solve(flock(), stats.binom(trials, 0.4, loc=loc))
    assert found.gain == pytest.approx(stopping.solve(flock(), listed).gain, rel=1e-10)


def test_masked_prices_are_left_out():
    seen = np.ma.masked_equal([1.2, 1.5, -999, 1.4, 1.7, 1.1, 1.3, 1.6], -999)
    found, expected = (
        stopping.solve(flock(), stopping.Empirical(x)) for x in (seen, seen.compressed())
    )
    assert found.gain == expected.gain
    assert vars(stopping.AR1.fit(seen)) == vars(stopping.AR1.fit(seen.filled(np.nan)))
