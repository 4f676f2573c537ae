"""The dairy model: repricing and advising."""

import numpy as np
import pandas as pd

import growinv as gi
from growinv.plugin import models


def synthetic_herd(n_cows, seed=0):
    """A herd list of random cows."""
    random = np.random.default_rng(seed)
    days = random.integers(5, 400, n_cows)
    return pd.DataFrame(
        {
            "id": np.arange(n_cows),
            "lactation": np.minimum(random.geometric(0.35, n_cows), 10),
            "days_in_milk": days,
            "days_pregnant": np.clip(days - random.integers(60, 300, n_cows), 0, 275),
            "milk": np.maximum(random.normal(45 - days / 20, 7), 1).round(1),
        }
    )


class Solve:
    params = (2, 5, 15)
    param_names = ("merit_classes",)

    def setup(self, merit_classes):
        self.report = gi.run("dairy", resolution={"merit_classes": merit_classes})
        self.dearer = self.report.parameters.model_copy(update={"heifer_price": 2400.0})

    def time_reprice(self, merit_classes):
        models()["dairy"].reprice(self.dearer, self.report)

    def track_iterations(self, merit_classes):
        return self.report.summary["iterations"]


class Advise:
    params = (1_000, 100_000)
    param_names = ("cows",)

    def setup(self, cows):
        self.herd = synthetic_herd(cows)

    def time_advise(self, cows):
        gi.advise("dairy", self.herd)
