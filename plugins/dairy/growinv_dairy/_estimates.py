"""What a cow's test days say of her: Kristensen (1993), section 4.

A test day is  y = X1 + passing + a X2 + noise,  his eq. (17) with an AR(1) part added: X1 is merit,
and X2 the damage that mastitis switches on (a = -1). None of them is seen. Only X1 - X2 bears on
future yield, so the damage needs no axis of its own: at the first case its mean goes with a flag,
and its variance joins that of the lasting part.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import growinv as gi
from growinv.plugin import Floats

from ._biology import Integers
from ._parameters import DairyParameters

_CELLS_AT_ONCE = 200_000  # of cows x test days, which bounds the filter's memory


class Posterior(NamedTuple):
    """For each cow today: `means` (cows, 2) and `covs` (cows, 2, 2) of her lasting and passing
    yield, before the mean damage, and whether she is `damaged` by mastitis."""

    means: Floats
    covs: Floats
    damaged: Integers


def yield_dlm(
    parameters: DairyParameters, gap: ArrayLike, onset: ArrayLike, weight: ArrayLike = 1.0
) -> gi.bayes.DLM:
    """Lasting and passing part, `gap` months between times; `onset` marks a first case.

    A lone test with a `weight` below 1 moves the estimate by that share of the usual.
    """
    milk = parameters.milk
    link = milk.persistence ** np.asarray(gap, float)
    transition, noise = np.zeros((2, *np.broadcast(link, onset).shape, 2, 2))
    transition[..., 0, 0], transition[..., 1, 1] = 1, link
    noise[..., 0, 0] = np.multiply(onset, parameters.mastitis.damage_sd**2)
    noise[..., 1, 1] = milk.passing_sd**2 * (1 - link**2)
    prior = np.diag([milk.permanent_sd**2, milk.passing_sd**2])
    error = (prior.trace() + milk.test_day_sd**2) / np.asarray(weight, float) - prior.trace()
    return gi.bayes.DLM(transition, [[1, 1]], noise, error[..., None, None], [0, 0], prior)


def _filtered(parameters: DairyParameters, tests: pd.DataFrame, counts: Integers) -> Posterior:
    # Histories end in the last column, after at least one empty one: that is where a case
    # before a cow's first row switches her damage on.
    cow = np.repeat(np.arange(len(counts)), counts)
    shape = len(counts), counts.max() + 1
    column = np.arange(len(cow)) - counts.cumsum()[cow] + shape[1]
    y, weight, (gap, damaged) = np.full(shape, np.nan), np.ones(shape), np.zeros((2, *shape))
    y[cow, column], damaged[cow, column] = tests["deviation"], tests["mastitis"]
    weight[cow, column] = tests["weight"].clip(lower=1e-9)
    gap[cow, column - 1] = tests["gap"]
    damaged = np.maximum.accumulate(damaged, axis=1)
    dlm = yield_dlm(parameters, gap, np.diff(damaged, append=damaged[:, -1:]), weight)
    found = dlm.filter((y + parameters.mastitis.damage * damaged)[..., None])
    return Posterior(found.means[:, -1], found.covs[:, -1], damaged[:, -1].astype(np.intp))


def posterior(parameters: DairyParameters, tests: pd.DataFrame) -> Posterior:
    """Filter `tests`, which has `gap`, `deviation`, `weight` and `mastitis` by `cow` and time."""
    cow = tests["cow"].to_numpy()
    counts = np.bincount(cow)
    n = len(counts)
    found = Posterior(np.empty((n, 2)), np.empty((n, 2, 2)), np.empty(n, np.intp))
    # Histories of like length go together, so that one long history pads no short ones.
    length = 2 ** np.ceil(np.log2(counts)).astype(np.intp)
    batch = pd.Series(length).groupby(length).cumcount().to_numpy() * length // _CELLS_AT_ONCE
    columns = tests[["gap", "deviation", "weight", "mastitis"]]
    for _, rows in columns.groupby([length[cow], batch[cow]]):
        cows = np.unique(cow[rows.index])
        for whole, part in zip(found, _filtered(parameters, rows, counts[cows]), strict=True):
            whole[cows] = part
    return found
