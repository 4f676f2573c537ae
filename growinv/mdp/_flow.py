"""Where a policy takes the process: its visits to each state, in the long run or discounted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import Array
from .._core.errors import ModelError
from ._bellman import ONE
from ._schedule import SMALL_CUT, Schedule
from ._structure import Structure


@dataclass(frozen=True)
class Flow:
    """How a policy moves probability. `shares`, per pair, overrule `choice`, per node."""

    structure: Structure
    choice: Array
    shares: Array | None

    def per_node(self, per_pair: Array) -> Array:
        structure = self.structure
        if self.shares is None:
            return structure.at(per_pair, self.choice)
        owner = structure.owner[: structure.n_pairs]
        return np.bincount(owner, self.shares * per_pair, structure.n_nodes)

    def _matrix(self, factor: Array) -> Any:
        import scipy.sparse as sp

        structure, pairs, weights = self.structure, self.choice, ONE
        if self.shares is None and factor is ONE:
            return structure.matrix(pairs)
        if self.shares is not None:
            pairs = np.append(np.flatnonzero(self.shares), pairs[structure.n_states :])
            weights = structure.at(self.shares, pairs, 1.0)
        places = structure.owner[pairs], np.arange(pairs.size)
        mixing = sp.csr_array((weights * structure.at(factor, pairs, 1.0), places))
        return mixing @ structure.matrix(pairs)

    @property
    def _schedule(self) -> Schedule | None:
        schedule = self.structure.schedule
        return schedule if schedule is not None and schedule.cut.size <= SMALL_CUT else None

    def _cycle(
        self, schedule: Schedule, factor: Array, at_cut: Array, entering: Array | None = None
    ) -> tuple[Array, Array]:
        """The visits until the cut is next reached, and the arrivals there."""
        cut, rest, rows = schedule.cut, schedule.nodes[schedule.levels[1] :], self.structure.rows
        visits = np.zeros(self.structure.n_nodes)
        arrivals = np.zeros_like(visits) if entering is None else entering.copy()
        visits[cut] = at_cut
        rows.push(self.choice, self.shares, factor, cut, visits, visits, arrivals)
        rows.push(self.choice, self.shares, factor, rest, arrivals, visits, arrivals)
        return visits, arrivals[cut]

    def _renewing(self, schedule: Schedule) -> Array | None:
        """Visits in the long run, up to a factor; None if there are several chains."""
        units = np.eye(schedule.cut.size)
        if units.size == 1:
            return self._cycle(schedule, ONE, units[0])[0]
        from ._chain import Chain

        returns = np.array([self._cycle(schedule, ONE, unit)[1] for unit in units])
        cycles = Chain(returns)
        if cycles.references.size > 1:
            return None
        return self._cycle(schedule, ONE, cycles.stationary()[0])[0]

    def long_run(self, start: Array | None) -> tuple[Array, Array | None]:
        """Each state's share of the decisions and, if there are several, its chain."""
        structure, n_states = self.structure, self.structure.n_states
        visits, chains = self._schedule and self._renewing(self._schedule), None
        if visits is None:
            from ._chain import Chain
            from ._leaving import doubt

            chain = Chain(self._matrix(ONE), structure.rank)
            if chain.references.size > 1 and start is None:
                raise SeveralChains(*map(structure.name_state, chain.references[:2]))
            visits, error = chain.stationary()
            doubt(error)
            if chain.references.size > 1 and start is not None:
                chains = np.maximum(chain.classes[:n_states], 0)
                scale = chain.absorption(start) / np.bincount(chains, visits[:n_states])
                visits = visits[:n_states] * scale[chains]
        return visits[:n_states] / visits[:n_states].sum(), chains

    def discounted(self, start: Array, factor: Array, leak: Array) -> Array:
        """Each state's discounted visits. `leak`, per pair like `factor`, is 1 less that."""
        import scipy.sparse as sp

        from ._leaving import Leaving

        structure, schedule, leak = self.structure, self._schedule, self.per_node(leak)
        if schedule is None:
            visits = Leaving(self._matrix(factor), leak, structure.rank).visits(start)
        else:
            cycles = (self._cycle(schedule, factor, unit) for unit in np.eye(schedule.cut.size))
            ends = ((np.einsum("i,i", visits, leak), back) for visits, back in cycles)
            lost, returns = zip(*ends, strict=True)
            first = self._cycle(schedule, factor, np.zeros(len(lost)), start)[1]
            at_cut = Leaving(sp.csr_array(np.array(returns)), np.array(lost), None).visits(first)
            visits = self._cycle(schedule, factor, at_cut, start)[0]
        return visits[: structure.n_states]


class SeveralChains(ModelError):
    """Its arguments name two states in different chains."""

    def __str__(self) -> str:
        return (
            "the long run depends on the start, so give `start`: under this policy {} and {} never "
            "lead to each other".format(*self.args)
        )
