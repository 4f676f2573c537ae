"""A model's allowed pairs as plain sparse rows, and what their graph alone decides."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from .._core.checks import Array
from .._kernels.mdp import chains
from ._bellman import Bellman, row_rounding
from ._leaving import arrays, row_numbers


@dataclass(eq=False, kw_only=True)
class Choices:
    """Arrays are per pair, sorted by `owner`. `leak` is the chance that the process ends there.

    `source` numbers each pair among those that these were made from, and is -1 for an added stop.
    """

    matrix: sp.csr_array
    owner: Array
    reward: Array
    measure: Array
    leak: Array
    source: Array
    rank: Array | None

    @classmethod
    def of(cls, bellman: Bellman) -> Choices:
        """Discounting becomes a leak, and a randomised policy one pair for each state."""
        structure = bellman.structure
        chance = structure.first_pair[structure.n_states : -1]
        pairs = np.append(np.flatnonzero(bellman.allowed), chance)
        matrix, owner = structure.matrix(pairs), structure.owner[pairs]
        reward, measure = (structure.at(part, pairs) for part in (bellman.reward, bellman.measure))
        if bellman.discounted:
            matrix.data *= structure.at(bellman.factor, pairs, 1.0)[row_numbers(matrix)]
            matrix.eliminate_zeros()
        if bellman.shares is not None:
            shares = structure.at(bellman.shares, pairs, 1.0)
            mixing = sp.csr_array((shares, (owner, np.arange(pairs.size))))
            matrix, reward, measure = mixing @ matrix, mixing @ reward, mixing @ measure
            pairs = structure.likeliest(bellman.shares)
            owner = structure.owner[pairs]
        leak = measure if bellman.discounted else np.zeros(pairs.size)
        amounts = {"reward": reward, "measure": measure, "leak": leak}
        return cls(matrix=matrix, owner=owner, source=pairs, rank=structure.rank, **amounts)

    @property
    def n_nodes(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def rows(self) -> tuple[Array, Array, Array, Array]:
        return *arrays(self.matrix), self.owner

    @cached_property
    def rounding(self) -> float:
        """Per unit of the terms of a backup, that of rescaling the rows included."""
        return row_rounding(int(np.diff(self.matrix.indptr).max()))

    @cached_property
    def _pair_of_entry(self) -> Array:
        return row_numbers(self.matrix)

    @cached_property
    def _first(self) -> Array:
        return np.searchsorted(self.owner, np.arange(self.n_nodes))

    def best(self, merit: Array) -> Array:
        """Each node's first pair of the highest merit."""
        highest = np.flatnonzero(merit == np.maximum.reduceat(merit, self._first)[self.owner])
        return highest[np.searchsorted(highest, self._first)]

    def keeps(self, label: Array) -> Array:
        """Per pair, whether all its successors have the label of its owner."""
        leaves = label[self.matrix.indices] != label[self.owner][self._pair_of_entry]
        return np.bincount(self._pair_of_entry[leaves], minlength=self.owner.size) == 0

    def owners(self, flags: Array) -> Array:
        """Per node, whether it has a flagged pair."""
        return np.bincount(self.owner[flags], minlength=self.n_nodes) > 0

    def graph(self, flags: Array) -> sp.csr_array:
        """From node to node, by the flagged pairs."""
        used = flags[self._pair_of_entry]
        ends = self.owner[self._pair_of_entry[used]], self.matrix.indices[used]
        return sp.csr_array((np.ones(ends[0].size, bool), ends), (self.n_nodes,) * 2)

    def closed(self, flags: Array) -> Array:
        """Those flagged pairs that lead only to nodes which have another."""
        pairs, result = np.flatnonzero(flags), np.zeros(flags.size, bool)
        leading_in = arrays(self.matrix[pairs].tocsc())[:2]
        result[pairs] = chains.closed_pairs(self.owner[pairs], *leading_in)
        return result

    def distances(self, flags: Array, goals: Array) -> Array:
        """The fewest steps from each node to one of the `goals`, by the flagged pairs."""
        if not goals.size:
            return np.full(self.n_nodes, np.inf)
        return np.asarray(
            dijkstra(self.graph(flags).T, True, goals, unweighted=True, min_only=True)
        )

    def steer(self, flags: Array, goal_pairs: Array) -> tuple[Array, Array]:
        """A choice that heads by flagged pairs for the owners of `goal_pairs`, and takes those.

        Also whether each node can get there. If all can, the choice arrives for certain.
        """
        goals, first = np.unique(self.owner[goal_pairs], return_index=True)
        distance = self.distances(flags, goals)
        reaches, distance = distance < np.inf, np.minimum(distance, self.n_nodes)
        nearer = distance[self.matrix.indices] < distance[self.owner][self._pair_of_entry]
        nearer = np.bincount(self._pair_of_entry[nearer], minlength=flags.size) > 0
        # Any pair that may get nearer would arrive, but perhaps only after astronomically long.
        choice = self.best(np.where(flags & nearer, -(self.matrix @ distance).round(9), -np.inf))
        choice[goals] = goal_pairs[first]
        return choice, reaches

    def end_components(self, flags: Array) -> tuple[Array, Array]:
        """The largest sets that flagged pairs can move about in for ever, and those pairs.

        Each node has the number of its set, or -1.
        """
        inside, part = flags & (self.leak == 0), np.zeros(self.n_nodes, int)
        while (inside := self.closed(inside)).any():
            part = connected_components(self.graph(inside), connection="strong")[1]
            staying = inside & self.keeps(part)
            if np.array_equal(staying, inside):
                break
            inside = staying
        label, members = np.full(self.n_nodes, -1), self.owners(inside)
        label[members] = np.unique(part[members], return_inverse=True)[1]
        return label, inside

    def regrouped(self, group: Array, flags: Array, stops: Array, worth: Array) -> Choices:
        """The flagged pairs, between groups of nodes; and in the groups `stops`, an end of `worth`.

        No flagged pair may touch a node whose group is -1.
        """
        pairs, n_groups, added = np.flatnonzero(flags), int(group.max()) + 1, np.zeros(stops.size)
        owner = np.append(stops, group[self.owner[pairs]]).astype(np.int32)
        order, rows = np.argsort(owner, kind="stable"), self.matrix[pairs]
        starts = np.append(added.astype(rows.indptr.dtype), rows.indptr)
        columns = group[rows.indices].astype(rows.indices.dtype)
        matrix = sp.csr_array((rows.data, columns, starts), (owner.size, n_groups))[order]
        matrix.sum_duplicates()
        rank = None
        if self.rank is not None:
            rank = np.zeros(n_groups, self.rank.dtype)
            np.maximum.at(rank, group[group >= 0], self.rank[group >= 0])
        return Choices(
            matrix=matrix,
            owner=owner[order],
            reward=np.append(worth, self.reward[pairs])[order],
            measure=np.append(added, self.measure[pairs])[order],
            leak=np.append(added + 1, self.leak[pairs])[order],
            source=np.append(np.full(stops.size, -1), pairs)[order],
            rank=rank,
        )

    def only(self, flags: Array) -> Choices:
        """The flagged pairs, which must lead only to each other's owners, and those nodes."""
        kept = self.owners(flags)
        group = np.where(kept, np.cumsum(kept) - 1, -1)
        return self.regrouped(group, flags, np.empty(0, int), np.empty(0))

    def collapsed(self, label: Array, inside: Array, worth: Array) -> tuple[Choices, Array]:
        """With each end component as one node, which may stop for `worth`; and each node's number.

        Within a component every node can be reached for certain, however long that takes.
        """
        group = np.where(label >= 0, label, worth.size + np.cumsum(label < 0) - 1)
        return self.regrouped(group, ~inside, np.arange(worth.size), worth), group

    def unfolded(self, inside: Array, chosen: Array, staying: Array) -> Array:
        """A choice from that of `collapsed`: the `chosen` exits, and the `staying` pairs."""
        return self.steer(inside, np.append(chosen[chosen >= 0], staying))[0]

    def paying(self, reward: Array) -> Choices:
        return replace(self, reward=reward)
