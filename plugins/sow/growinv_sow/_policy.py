"""The best policy on beliefs, and the placing of sows on its states."""

import functools
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

import growinv as gi
from growinv.bayes import Beliefs
from growinv.plugin import Floats

from ._litters import Integers, litter_beliefs, whole_record
from ._parameters import SowParameters
from ._process import Process, build, criterion, values_over_gilt


def place(
    process: Process, beliefs: Beliefs, born_alive: Floats, parity: Integers, returns: Integers
) -> sp.csr_array:
    """Each open sow's weights on the states: a row per sow, which sums to 1.

    `born_alive` has a column per litter, with NaN where it is unknown. A sow beyond the last parity
    or mating is placed at it. For one state per sow, take the `argmax` of her row.
    """
    parity = np.minimum(parity, len(beliefs))
    rows, columns, shares = [], [], []
    for litters in np.unique(parity):
        sows = np.flatnonzero(parity == litters)
        if litters:
            weights = beliefs.place(born_alive[sows, :litters, None]).weights.tocoo()
        else:
            weights = sp.coo_array(np.ones((len(sows), 1)))
        starts = np.array([states.start for states in process.open[litters]])
        rows.append(sows[weights.row])
        columns.append(starts.take(returns[rows[-1]], mode="clip") + weights.col)
        shares.append(weights.data)
    return sp.csr_array(
        (np.concatenate(shares), (np.concatenate(rows), np.concatenate(columns))),
        shape=(len(parity), process.mdp.n_states),
    )


@dataclass(frozen=True, eq=False)
class Policy:
    beliefs: Beliefs
    process: Process
    solution: gi.Solution
    over_gilt: Floats

    def values(self, born_alive: Floats, parity: Integers) -> Floats:
        """Each sow's value over a gilt, with a column for each number of returns from 0."""
        weaned = place(self.process, self.beliefs, born_alive, parity, np.zeros_like(parity))
        table = np.full((len(self.over_gilt), len(self.process.open[0])), -np.inf)
        for stages in self.process.open:
            for returns, states in enumerate(stages):
                table[stages[0], returns] = self.over_gilt[states]
        return weaned @ table


def matings_left(values: Floats, parity: Integers, returns: Integers | int = 0) -> Integers:
    """How many more matings each sow is worth for her next litter, from her `Policy.values`."""
    done = np.minimum(returns, values.shape[1] - 1)
    passed = (values > 0) | (np.arange(values.shape[1]) < np.reshape(done, (-1, 1)))
    passed[parity == 0, 0] = True
    return passed.argmin(1) - done


@functools.lru_cache(maxsize=1)
def _on_beliefs(p: SowParameters) -> tuple[Beliefs, Process]:
    beliefs = litter_beliefs(p)
    return beliefs, build(p, whole_record(beliefs))


def best_policy(p: SowParameters) -> Policy:
    beliefs, process = _on_beliefs(p.unpriced())
    process = process.priced(p)
    solution = gi.solve(process.mdp, criterion(p))
    return Policy(beliefs, process, solution, values_over_gilt(p, process.mdp, solution))
