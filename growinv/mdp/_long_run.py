"""Limiting state probabilities, and technical results as in Kristensen (1993), section 2.4."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array, amounts, row_scales, whole_numbers
from .._core.errors import ModelError
from .._core.frozen import frozen
from ._schedule import SMALL_CUT, Schedule
from ._structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class LongRun:
    """A policy's long run. `probabilities` is each state's share of the decisions."""

    probabilities: Array
    _structure: Structure
    _reward: Array
    _pairs: Array
    _chains: Array | None  # each state's closed chain, where the process can end in several

    def _sums(self, quantity: Any) -> Array:
        structure = self._structure
        if quantity is None or isinstance(quantity, str):
            fixed = {"reward": self._reward, "duration": structure.duration}
            per_pair = fixed[quantity] if quantity in fixed else structure.quantity(quantity)
        else:
            per_pair = structure.in_own_order(
                amounts("quantity", quantity, structure.n_pairs, structure.name_given_pair)
            )
        return self._by_chain(per_pair.take(self._pairs, mode="clip"))

    def _by_chain(self, per_state: Any) -> Array:
        weighted = self.probabilities * per_state
        if self._chains is None:
            return weighted.sum(keepdims=True)
        return np.bincount(self._chains, weighted)

    def rate(self, quantity: str | ArrayLike, per: str | ArrayLike | None = None) -> float:
        """The expected long-run amount of `quantity` per unit of time, or `per` unit of another.

        Each is a quantity's name, "reward", "duration", or an array per pair.
        """
        chance = self._by_chain(1.0)
        amount, unit = self._sums(quantity)[chance > 0], self._sums(per)[chance > 0]
        if not unit.all():
            name = "duration" if per is None else repr(per) if isinstance(per, str) else "`per`"
            raise ModelError(f"there is no rate per unit of {name}: in the long run it is zero")
        return float((chance[chance > 0] * amount / unit).sum())

    def __repr__(self) -> str:
        visited = np.count_nonzero(self.probabilities)
        return f"LongRun({visited:,} of {self.probabilities.size:,} states visited)"


def start_distribution(structure: Structure, start: Any) -> Array:
    """A probability per node, from a caller's state or probabilities."""
    distribution = np.zeros(structure.n_nodes)
    if np.ndim(start) == 0:
        distribution[whole_numbers("start", start, structure.n_states)] = 1
        return distribution
    given = amounts("start", start, structure.n_states, structure.name_state, signed=False)
    row_scales(given.sum(keepdims=True), lambda _: "start")
    distribution[: structure.n_states] = given / given.sum()
    return distribution


def _visits_by_renewal(structure: Structure, schedule: Schedule, choice: Array) -> Array | None:
    """Visits to each node in the long run, up to a factor; None if there are several chains."""
    cut, rest = schedule.cut, schedule.nodes[schedule.levels[1] :]

    def one_cycle(leaving: Array) -> tuple[Array, Array]:
        arrivals, visits = np.zeros(structure.n_nodes), np.zeros(structure.n_nodes)
        visits[cut] = leaving
        structure.rows.push(choice, cut, visits, visits, arrivals)
        structure.rows.push(choice, rest, arrivals, visits, arrivals)
        return visits, arrivals[cut]

    if cut.size == 1:
        return one_cycle(np.ones(1))[0]
    from ._chain import Chain

    cycles = Chain(np.array([one_cycle(unit)[1] for unit in np.eye(cut.size)]))
    return one_cycle(cycles.stationary())[0] if cycles.references.size == 1 else None


def long_run(structure: Structure, reward: Array, policy: Any, start: Any) -> LongRun:
    choice, n_states = structure.choice(policy, reward), structure.n_states
    first = None if start is None else start_distribution(structure, start)
    schedule = structure.schedule
    visits, chains = None, None
    if schedule is not None and schedule.cut.size <= SMALL_CUT:
        visits = _visits_by_renewal(structure, schedule, choice)
    if visits is None:
        from ._chain import Chain

        chain = Chain(structure.matrix(choice), schedule)
        visits = chain.stationary()
        if chain.references.size > 1:
            if first is None:
                one, other = (structure.name_state(state) for state in chain.references[:2])
                raise ModelError(
                    f"the long run depends on the start, so give `start`: under this policy {one} "
                    f"and {other} never lead to each other"
                )
            chains = np.maximum(chain.classes[:n_states], 0)
            scale = chain.absorption(first) / np.bincount(chains, visits[:n_states])
            visits = visits[:n_states] * scale[chains]
    probabilities = frozen(visits[:n_states] / visits[:n_states].sum())
    return LongRun(probabilities, structure, reward, choice[:n_states], chains)
