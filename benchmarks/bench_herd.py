"""The herd simulator and parameter iteration, on a dairy herd that rears its own heifers."""

import dataclasses
import warnings

import numpy as np

import growinv as gi
from growinv.plugin import load_parameters, models

TINY = {"lactations": 5, "merit_classes": 2, "yield_classes": 3}


def dairy_herd(**overrides):
    model = models()["dairy-herd"]
    return model.herd(load_parameters(model, **overrides), None)[0]


def rough_plan(herd, stalls):
    """A plan with all its terms after one small iteration, and a full herd to start from."""
    herd = dataclasses.replace(herd, stalls=stalls)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gi.ConvergenceWarning)
        plan = gi.herd.solve(herd, herds=max(4000 // stalls, 2), max_iterations=1)
    shares = herd.mdp.long_run(plan.solution.policy).probabilities
    random = np.random.default_rng(0)
    animals = random.choice(
        shares.size, stalls, p=shares * (herd.new == 0) / shares[herd.new == 0].sum()
    )
    return plan, gi.herd.State(animals, due=random.poisson(0.036 * stalls, herd.supply.rearing))


class Simulate:
    params = (100, 1000, 10_000)
    param_names = ("cows",)
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup_cache(self):
        herd = dairy_herd(resolution=TINY)
        return {cows: rough_plan(herd, cows) for cows in self.params}

    def time_simulate(self, plans, cows):
        plan, start = plans[cows]
        plan.simulate(60, start=start, herds=8)

    def peakmem_simulate(self, plans, cows):
        self.time_simulate(plans, cows)

    def time_decide(self, plans, cows):
        plan, start = plans[cows]
        plan.decide(start)


class Solve:
    number, repeat, rounds, warmup_time = 1, 1, 1, 0

    def setup(self):
        self.herd = dairy_herd(resolution=TINY, stalls=100)

    def time_solve(self):
        gi.herd.solve(self.herd, herds=60)

    def peakmem_solve(self):
        gi.herd.solve(self.herd, herds=60)

    def track_gap_to_bound(self):
        plan = gi.herd.solve(self.herd, herds=60)
        return 1 - plan.gain / plan.bound
