"""Parameters with which the bundled models solve quickly."""

COW = {"resolution": {"lactations": 6, "merit_classes": 2, "yield_classes": 3}}
SOW = {"grid_points": 7, "max_parity": 8}
RUNS = {"runs": {"fitting_herds": 24, "futures": 40, "years": 2}}
DEMAND = {"levels": [0.9, 1.1], "transitions": [[0.8, 0.2], [0.2, 0.8]]}
# For tests of form, where no figure matters.
_FEW = {"runs": {"fitting_herds": 8, "futures": 8, "years": 1}}
SMALL = {
    "beef-trade": {"paths": 10, "horizon": 4},
    "dairy": {"resolution": {"lactations": 5, "merit_classes": 2, "yield_classes": 3}},
    "dairy-herd": COW | _FEW,
    "sector-risk": {"dynamics": {"paths": 20}, "curve_points": 3},
    "sow": SOW | {"simulated_sows": 100},
    "sow-herd": SOW | _FEW,
    "plant-expansion": {"markov": DEMAND, "horizon": 6},
}
