"""Parameters with which the bundled models solve quickly."""

COW = {"resolution": {"lactations": 6, "merit_classes": 2, "yield_classes": 3}}
SOW = {"grid_points": 7, "max_parity": 8}
RUNS = {"runs": {"fitting_herds": 24, "futures": 40, "years": 2}}
DEMAND = {"levels": [0.9, 1.1], "transitions": [[0.8, 0.2], [0.2, 0.8]]}
SMALL = {
    "dairy": COW,
    "dairy-herd": COW | RUNS,
    "sow": SOW,
    "sow-herd": SOW | RUNS,
    "plant-expansion": {"markov": DEMAND, "horizon": 6},
}
