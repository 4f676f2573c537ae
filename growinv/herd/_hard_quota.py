"""Where iteration starts under a quota that the prices alone would miss by far."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .._kernels.herd.simulator import KNOTS
from ._correction import Correction
from ._prices import Prices
from ._restraints import Quota
from ._terms import Index

_PUNITIVE = 3  # times what a unit of output earns
_MILD_ITERATIONS = 8


def pull_to_quota(quota: Quota, prices: Prices, indices: Sequence[Index]) -> Correction | None:
    """A first correction that pulls output toward the limit, if the quota leaves stalls empty.

    At the prices alone such a stall earns the same full or empty. Rounding would decide, and the
    first fit would see only herds that are far too large or too small.
    """
    k = next((k for k, index in enumerate(indices) if index.meets_quota), None)
    if k is None or prices.occupancy > 0.999 or not prices.quota * quota.limit:
        return None
    correction = Correction.zero(quota.periods, len(indices))
    knots, excess = correction.knots.copy(), np.linspace(-1, 1, KNOTS)
    knots[:, k] = quota.limit * (1 + excess / 4)
    correction.slopes[:-1, k] = np.maximum(-prices.quota * excess, prices.quota - quota.levy)
    return Correction(knots, correction.slopes)


def mild_quotas(quota: Quota, prices: Prices) -> list[Quota]:
    """Quotas with lower levies, rising toward the true one, for the first iterations to fit on.

    It is empty unless the levy far exceeds what a unit of output earns. Early policies overshoot
    the quota, and such a levy would then drown all else in the regression. Policies are always
    scored at the true levy.
    """
    earned = prices.quota + max(prices.stall, 0) / prices.output if prices.output else 0
    if not 0 < _PUNITIVE * earned < quota.levy:
        return []
    levies = np.geomspace(2 * earned, quota.levy, _MILD_ITERATIONS, endpoint=False)
    return [dataclasses.replace(quota, levy=levy) for levy in levies]
