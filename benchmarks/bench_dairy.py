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


def synthetic_history(n_cows):
    """A year of monthly test days of those cows, back into the lactation before."""
    herd = synthetic_herd(n_cows)
    rows = herd.loc[herd.index.repeat(12)].reset_index(drop=True)
    back = np.tile(30 * np.arange(12), n_cows)
    days = rows["days_in_milk"] - back
    earlier = days < 5
    days = days.mask(earlier, days + 390)
    noise = np.random.default_rng(1).normal(0, 3, len(rows))
    rows = rows.assign(
        test_date=(pd.Timestamp("2025-06-30") - pd.to_timedelta(back, "D")).strftime("%Y-%m-%d"),
        lactation=rows["lactation"] - earlier,
        days_in_milk=days,
        days_pregnant=(rows["days_pregnant"] - back).clip(lower=0).mask(earlier),
        milk=(rows["milk"] + (rows["days_in_milk"] - days) / 20 + noise).clip(lower=1).round(1),
    )
    return rows[rows["lactation"] > 0]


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
