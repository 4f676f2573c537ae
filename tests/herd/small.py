"""A synthetic animal with five states, and herds of her written out as one flat process."""

from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
import scipy.sparse as sp

import growinv as gi

# New, good, fair, poor, spent. Column 0 is an involuntary exit.
KEPT = np.array(
    [
        [0.05, 0.45, 0.35, 0.15, 0.00],
        [0.05, 0.70, 0.20, 0.05, 0.00],
        [0.08, 0.10, 0.57, 0.20, 0.05],
        [0.10, 0.00, 0.10, 0.55, 0.25],
        [0.15, 0.00, 0.00, 0.00, 0.85],
    ]
)
MARGIN = np.array([8.0, 14.0, 10.0, 7.0, 4.0])
MILK = np.array([1, 2, 2, 1, 1])
CALVES = np.array([0.0, 0.2, 0.2, 0.15, 0.1])
SALE = np.array([6.0, 6.0, 5.0, 4.0, 3.0])
PRICE = 12.0


def animal(style="swap"):
    """`replace` holds the newcomer's first period, or takes no time, or ends the period."""
    new, nothing = np.tile(np.eye(5)[0], (5, 1)), np.zeros(5)
    kept = MARGIN - PRICE * np.eye(5)[0]
    rows, reward, milk, calves = {
        "swap": (KEPT[[0] * 5], SALE + kept[0], nothing + MILK[0], nothing),
        "instant": (new, SALE, nothing, nothing),
        "late": (new, SALE + kept, MILK, CALVES),
    }[style]
    return gi.MDP.from_arrays(
        [KEPT, rows],
        np.column_stack([kept, np.append(reward[0] if style == "late" else -np.inf, reward[1:])]),
        np.tile([1.0, style != "instant"], (5, 1)),
        {"milk": np.column_stack([MILK, milk]), "calves": np.column_stack([CALVES, calves])},
        action_names=["keep", "replace"],
    )


@cache
def optimum(herd):
    """The exact solution for a herd of `animal()`, whose replacements wait for at most a period.

    Also each state's number, by (animals, waiting, young, used, season).
    """
    supply, quota, stalls = herd.supply, herd.quota, herd.stalls
    calves = CALVES * isinstance(supply.births, str)
    most = 0 if supply.purchase_price is None else supply.most_bought or stalls

    @cache
    def outcomes(animals):
        found = {((), 0): 1 - supply.arrivals, ((), 1): supply.arrivals}
        for state in animals:
            grown = defaultdict(float)
            for ((others, born), chance), to, calf in product(found.items(), range(5), (0, 1)):
                both = KEPT[state, to] * (calves[state] if calf else 1 - calves[state])
                grown[tuple(sorted(others + (to,) * (to > 0))), born + calf] += chance * both
            found = grown
        return [(key, chance) for key, chance in found.items() if chance]

    def actions(animals, waiting, young, used, season):
        ready = waiting + young[0]
        flags = product((0, 1), repeat=len(animals))
        for kept in {tuple(a for a, f in zip(animals, flag, strict=True) if f) for flag in flags}:
            for enter in range(min(stalls - len(kept), ready + most) + 1):
                spare = max(ready - enter, 0)
                for hold in range(min(spare, young[0]) * supply.wait + 1):
                    present = [0] * enter + list(kept)
                    reward = SALE[list(animals)].sum() - SALE[list(kept)].sum()
                    reward += MARGIN[present].sum() + (spare - hold) * supply.sale_price
                    reward -= max(enter - ready, 0) * (supply.purchase_price or 0)
                    reward -= hold * supply.waiting_cost
                    reward -= supply.rearing_cost * (calves[present].sum() + supply.arrivals)
                    clock = 0, 0
                    if quota:
                        total = used + MILK[present].sum()
                        reward -= quota.levy * max(total - quota.limit, 0)
                        if season + 1 < quota.periods:
                            clock = min(total, quota.limit), season + 1
                    yield reward, [
                        ((then, hold, (*young[1:], born), *clock), chance)
                        for (then, born), chance in outcomes(tuple(present))
                    ]  # fmt: skip

    states = [((), 0, (0,) * supply.rearing, 0, 0)]
    numbers, pairs, entries = {states[0]: 0}, [], []
    for number, state in enumerate(states):
        for action, (reward, row) in enumerate(actions(*state)):
            for following, chance in row:
                if following not in numbers:
                    numbers[following] = len(states)
                    states.append(following)
                entries.append((len(pairs), numbers[following], chance))
            pairs.append((number, action, reward))
    row, column, chance = zip(*entries, strict=True)
    flat = gi.MDP.from_pairs(*zip(*pairs, strict=True), sp.csr_array((chance, (row, column))))
    return gi.solve(flat, gi.Average(), tol=1e-7), numbers


def _herd(stalls, quota=None, **supply):
    supply = gi.herd.Supply(price=PRICE, rearing_cost=5, sale_price=6, **supply)
    return gi.herd.Herd(animal(), stalls=stalls, new=0, supply=supply, quota=quota)


CASES = {
    "home-grown": _herd(3, births="calves", rearing=2, purchase_price=30),
    "delivered": _herd(3, arrivals=0.45, rearing=2, wait=1, waiting_cost=1),
    "quota": _herd(
        3,
        gi.herd.Quota(output="milk", limit=11, levy=6, periods=3),
        arrivals=0.5,
        purchase_price=14,
    ),
}
