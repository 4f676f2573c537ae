"""Cutoff prices for a growing stock, and the broiler models."""

import numpy as np

import growinv as gi
from growinv import stopping

from .stocks import FACTOR, seasonal_flock


class IndependentPrices:
    params = ([1, 52, 364], ["analytic", "grid"])
    param_names = ("seasons", "method")
    number, repeat, rounds, warmup_time = 1, 5, 1, 0

    def setup(self, seasons, method):
        self.stock = seasonal_flock(states=2)[0]
        self.prices = [stopping.Normal(mean, 0.3) for mean in np.linspace(1.4, 1.8, seasons)]
        self.time_solve(seasons, method)

    def time_solve(self, seasons, method):
        stopping.solve(self.stock, self.prices, method=method)

    def peakmem_solve(self, seasons, method):
        self.time_solve(seasons, method)


class MarkovPrices:
    params = (25, 100)
    param_names = ("price states",)
    number, repeat, rounds, warmup_time = 1, 2, 1, 0

    def setup(self, states):
        self.problem = seasonal_flock(states=states)

    def time_solve(self, states):
        stopping.solve(*self.problem, factor=FACTOR)

    def peakmem_solve(self, states):
        stopping.solve(*self.problem, factor=FACTOR)

    def track_iterations(self, states):
        return stopping.solve(*self.problem, factor=FACTOR).iterations


class Broiler:
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self):
        self.solution = gi.run("broiler").solution

    def time_simulate_a_million_weeks(self):
        stopping.simulate(self.solution, 1_000_000)

    def time_schedule_of_50_flocks(self):
        gi.run("broiler-schedule", flock_prices=np.linspace(1.2, 1.6, 50), days=3000)
