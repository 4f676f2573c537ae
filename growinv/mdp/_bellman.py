"""The Bellman operator of a model under a criterion.

Every criterion of Kristensen (1993), Table 1, is a case of

    w(s) = max over actions of  reward - gain * measure + factor * sum of p(s') w(s').

Under an average criterion `measure` is the duration or output, `factor` is 1 and w holds relative
values. Under discounting `measure` is 1 - factor, and the values are w + gain: carrying their
common level apart keeps rounding small as the factor nears 1.

If the two sides differ by at most e in every state, then the values (or the gain) are within
e * `horizon` of the optimum, where `horizon` bounds the number of steps per unit of measure.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._core.checks import Array
from .._core.errors import ModelError
from .._kernels.mdp.rows import EACH_PAIR, ELIMINATE, FOLLOW, IMPROVE
from ._criteria import Average, Criterion, Discounted, FiniteHorizon
from ._graph import closed_pairs
from ._schedule import Schedule
from ._structure import Structure

EPSILON = 2.0**-53
ZERO, ONE = np.zeros(1), np.ones(1)

# In nanoseconds: a thread's share at a time, and the least pass and level worth sharing.
_CHUNK, _SHARED_PASS, _SHARED_LEVEL = 8e3, 2e5, 2e4


class _Order(NamedTuple):
    """The nodes that a pass backs up, and how threads share each level."""

    nodes: Array | None
    levels: Array
    fours: Array | None
    chunk: int
    threads: int


def row_rounding(width: int) -> float:
    """The rounding in a sum over a row of `width` entries, per unit of its terms."""
    return (20 + width / 2) * EPSILON


def largest(values: Array) -> float:
    return float(max(values.max(), -values.min()))


def typical(values: Array) -> float:
    """The median size, without zeros and without the huge ones of penalties."""
    sizes = values[values != 0]
    sizes = np.sort(np.abs(sizes[:: sizes.size // 1000 + 1]))
    if not sizes.size:
        return 0.0
    return float(sizes[np.searchsorted(sizes, 1e6 * sizes[sizes.size // 10]) // 2])


@dataclass(eq=False)
class Bellman:
    """Arrays of values and choices have an entry per node.

    A policy to evaluate is `fixed` or, if it is randomised, has `shares` per pair.
    """

    structure: Structure
    criterion: Criterion
    reward: Array
    measure: Array
    factor: Array
    threads: int
    fixed: Array | None = None
    shares: Array | None = None

    @classmethod
    def of(
        cls,
        structure: Structure,
        reward: Array,
        criterion: Criterion,
        threads: int,
        fixed: Array | None = None,
    ) -> Bellman:
        measure, factor, duration = ZERO, ONE, structure.duration
        if isinstance(criterion, Discounted | FiniteHorizon):
            factor = float(criterion.factor) ** duration
        if isinstance(criterion, Discounted):
            measure = -np.expm1(-criterion.rate * duration) if criterion.factor else 1 - factor
        elif isinstance(criterion, Average):
            measure = structure.quantity(criterion.per)
            if measure.min() < 0:
                raise ModelError(
                    f"a reward per unit of {criterion.per!r} needs that quantity to be 0 or more, "
                    f"but it is {measure.min()} for {structure.name_pair(int(measure.argmin()))}"
                )
        return cls(structure, criterion, reward, measure, factor, threads, fixed)

    @property
    def discounted(self) -> bool:
        return isinstance(self.criterion, Discounted)

    @cached_property
    def allowed(self) -> Array:
        """A flag per pair."""
        if self.shares is not None:
            return self.shares > 0
        if self.fixed is None:
            return self.reward > -np.inf
        allowed = np.zeros(self.structure.n_pairs, bool)
        allowed[self.fixed[: self.structure.n_states]] = True
        return allowed

    def _pass(
        self,
        mode: int,
        values: Array,
        gain: float,
        out: Array,
        choice: Array | None,
        nodes: Array | None,
        levels: Array,
        fours: Array | None = None,
        *,
        serial: bool = False,
        **options: Any,
    ) -> None:
        if self.fixed is not None and mode in (IMPROVE, ELIMINATE):
            mode = FOLLOW
        structure, rows = self.structure, self.structure.rows
        if structure.shortcut and nodes is None and mode != FOLLOW:
            factor, rows = structure.shortcut
            expected = np.empty(factor.size)
            factor.apply(values, expected, self.threads)
            values = expected
        threads, chunk = 1, 0
        if self.threads > 1 and not serial:
            per_node = structure.pass_nanoseconds / (
                structure.n_pairs if mode == FOLLOW else structure.n_states
            )
            work = per_node * int(levels[-1] - levels[0])
            if work > max(_SHARED_PASS, _SHARED_LEVEL * (levels.size - 1)):
                threads = self.threads
                share = max(_CHUNK, work / (levels.size - 1) / (16 * threads))
                chunk = int(share / per_node) + 1
        order = _Order(nodes, levels, fours, chunk, threads)
        rows.run(mode, self, order, values, gain, out, choice, **options)

    def settle(self, values: Array) -> None:
        """Give the chance nodes the values that those of the states imply."""
        first, n_nodes = self.structure.n_states, self.structure.n_nodes
        for layer in self.structure.layers:
            layer.apply(values, values[first:], self.threads)
            first += layer.size
        if first < n_nodes:
            chance = np.array([first, n_nodes], np.int32)
            self._pass(FOLLOW, values, 0.0, values, None, None, chance, serial=True)

    def backup(
        self,
        mode: int,
        values: Array,
        gain: float,
        out: Array,
        choice: Array | None,
        **options: Any,
    ) -> None:
        """One step back from `values`, which it settles, into `out`."""
        self.settle(values)
        states = np.array([0, self.structure.n_states], np.int32)
        self._pass(mode, values, gain, out, choice, None, states, **options)

    def pair_values(self, values: Array, gain: float) -> Array:
        """The right-hand side for every pair."""
        out = np.empty(self.structure.n_pairs)
        self.backup(EACH_PAIR, values, gain, out, None)
        return out

    def expected(self, values: Array) -> Array:
        """The expectation of `values` after every pair."""
        return replace(self, reward=ZERO, factor=ONE).pair_values(values, 0.0)

    def sweep(
        self,
        mode: int,
        schedule: Schedule,
        values: Array,
        gain: float,
        spare: Array,
        choice: Array,
        tie: float = 0.0,
        totals: tuple[Array, Array] | None = None,
    ) -> Array:
        """Work out all other `values` from those of the cut, and return the cut's new ones.

        `totals` is another `values` and `spare`, which sum the measure of the pairs chosen.
        """
        nodes, levels, fours = schedule
        run = partial(
            self._pass, mode, values, gain, choice=choice, nodes=nodes, fours=fours, tie=tie
        )
        run(values, levels=levels[1:], totals=totals and (totals[0], totals[0]))
        run(spare, levels=levels[:2], totals=totals)
        return spare[schedule.cut]

    def relax(self, values: Array, gain: float, choice: Array) -> None:
        """A Gauss-Seidel sweep, in the renewal order if there is one."""
        schedule, n_nodes = self.structure.schedule, self.structure.n_nodes
        nodes = schedule.nodes if schedule else np.arange(n_nodes - 1, -1, -1, dtype=np.int32)
        levels = np.array([0, n_nodes], np.int32)
        self._pass(IMPROVE, values, gain, values, choice, nodes, levels, serial=True)

    def best(self, pair_values: Array, tie: float = 0.0) -> tuple[Array, Array]:
        """Each state's highest pair value, and the choice of the lowest action within `tie`."""
        n_states = self.structure.n_states
        if self.fixed is not None:
            return pair_values[self.fixed[:n_states]], self.fixed.copy()
        highest, choice = np.empty(n_states), self.structure.new_choice()
        self.structure.rows.best(pair_values, tie, highest, choice)
        return highest, choice

    @cached_property
    def myopic(self) -> tuple[Array, Array]:
        """The best immediate reward of each state, and its choice."""
        return self.best(self.reward)

    @cached_property
    def typical_reward(self) -> float:
        """The typical size of the best immediate rewards."""
        return typical(self.myopic[0] if self.myopic[0].any() else self.reward[self.allowed])

    @cached_property
    def largest_measure(self) -> float:
        return float(self.measure.max() if self.measure.size > 1 else self.measure[0])

    def scale(self, values: Array, gain: float) -> float:
        """The size of the numbers in a backup, for any pair that is near to being best."""
        return 2 * largest(values) + abs(gain) * self.largest_measure

    def rounding(self, scale: float) -> float:
        """A bound on the rounding in one backup, that of rescaling the rows included."""
        return row_rounding(self.structure.width) * scale

    @staticmethod
    def tie(scale: float) -> float:
        """Pair values closer than this count as equal, so rounding never picks the action."""
        return 256 * EPSILON * scale

    @cached_property
    def horizon(self) -> float:
        """A bound on the steps per unit of measure, under any policy."""
        structure = self.structure
        least = self.measure.min() if self.measure.size > 1 else self.largest_measure
        if least >= self.largest_measure / 100 > 0:
            return float((1 + structure.chance_depth) / least)
        reusable = self.allowed.all()
        criterion, horizon = structure.last_horizon
        if not (reusable and criterion == self.criterion):
            horizon = (1 + structure.chance_depth) * self._steps_per_measure()
            if reusable:
                structure.last_horizon = (self.criterion, horizon)
        return horizon

    def refuse_free_cycles(self) -> None:
        """Refuse a cycle with no duration or output, under which the horizon has no bound."""
        _ = self.horizon

    def _steps_per_measure(self) -> float:
        measure = np.broadcast_to(self.measure, self.structure.n_pairs)
        # Counting very short steps as free gives the better bound, if they form no cycle.
        free = self.allowed & (measure <= measure[self.allowed].mean() / 100)
        run = self._longest_run(free, 8)
        if run is None:
            free = self.allowed & (measure == 0)
            run = self._longest_run(free, 8) or self._longest_leaky_run(free)
        return float(run / measure[self.allowed & ~free].min())

    def _longest_run(self, free: Array, sweeps: int) -> float | None:
        """A bound on the expected steps up to and with the first that is not `free`."""
        counting = replace(self, reward=ONE, measure=ZERO, factor=free.astype(float))
        steps = np.zeros(self.structure.n_nodes)
        choice = self.myopic[1].copy()
        for _ in range(sweeps):
            before = steps.copy()
            counting.relax(steps, 0.0, choice)
            rise = (steps - before).max() * (1 + self.structure.chance_depth)
            if rise <= 0.5:
                return float(steps.max() / (1 - rise))
        return None

    def _longest_leaky_run(self, free: Array) -> float:
        per = getattr(self.criterion, "per", None)
        lacking = "duration" if per is None else repr(per)
        endless = closed_pairs(self.structure, free)
        if endless.size:
            raise ModelError(
                f"a cycle with no {lacking} can follow {self.structure.name_pair(endless[0])} for "
                "ever, so the criterion has no meaning there"
            )
        run = self._longest_run(free, int(np.clip(2e10 / self.structure.pass_nanoseconds, 9, 1e5)))
        if run is None:
            raise ModelError(
                f"pairs with no {lacking}, such as {self.structure.name_pair(int(free.argmax()))}, "
                "can follow each other for too long to bound the error"
            )
        return run
