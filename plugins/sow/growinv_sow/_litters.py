"""Litter size as a dynamic linear model, and what a manager can know of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from growinv.bayes import DLM, Beliefs
from growinv.plugin import Floats

from ._parameters import Litter, SowParameters, by_parity

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The states of knowledge around one litter.

    A mating takes each state at the last weaning to one during pregnancy, by the matrix `carried`.
    Those expect `born_alive` piglets, and lead by `arrival` to the states at this weaning.
    """

    carried: Any
    born_alive: Floats
    arrival: Any


def litter_dlm(litter: Litter, parities: int) -> DLM:
    """The states are the permanent and the passing effect; time 0 is the first litter."""
    fading = litter.autocorrelation
    return DLM(
        transition=np.diag([1, fading]),
        design=[1, 1],
        state_cov=np.diag([0, litter.passing_variance * (1 - fading**2)]),
        obs_cov=litter.residual_variance,
        mean=[0, 0],
        cov=np.diag([litter.permanent_variance, litter.passing_variance]),
        offset=by_parity(litter.means, parities)[:, None],
    )


def litter_beliefs(p: SowParameters) -> Beliefs:
    points = (p.grid_points, p.grid_points // 2 | 1)
    return Beliefs(litter_dlm(p.litter, p.max_parity), p.max_parity, points=points)


def whole_record(beliefs: Beliefs) -> list[Knowledge]:
    from scipy.sparse import eye_array

    return [
        Knowledge(eye_array(len(stage.expected), format="csr"), stage.expected[:, 0], stage.arrival)
        for stage in beliefs
    ]
