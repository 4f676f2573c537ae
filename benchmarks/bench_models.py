"""Every bundled model through `growinv.run`, at two sizes."""

import growinv as gi

from .bench_herd import TINY

RUNS = {"runs": {"fitting_herds": 24}}
MODELS = {
    "beef-trade": lambda size: {"horizon": 3 * size},
    "broiler": lambda size: {"price": {"autocorrelation": 0.9, "states": 25 * size}},
    "broiler-schedule": lambda size: {"flocks": 10 * size, "days": 600 * size},
    "dairy": lambda size: {"resolution": {"merit_classes": 2 * size}},
    "dairy-herd": lambda size: {"stalls": 100 * size, "resolution": TINY, **RUNS},
    "plant-expansion": lambda size: {"grid": {"sizes": 50 * size}},
    "plant-replacement": lambda size: {"horizon": 15 * size},
    "sector-risk": lambda size: {"curve_points": 5 * size},
    "sow": lambda size: {"grid_points": 10 * size + 1},
    "sow-herd": lambda size: {"stalls": 100 * size, "grid_points": 7, **RUNS},
}


class Run:
    params = (list(MODELS), [1, 4])
    param_names = ("model", "size")
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, model, size):
        gi.plugin.models()

    def time_solve(self, model, size):
        gi.run(model, MODELS[model](size))

    def peakmem_solve(self, model, size):
        gi.run(model, MODELS[model](size))
