"""Partial evaluation of a policy, the inner loop of modified policy iteration."""

from collections.abc import Callable

import numpy as np

from .._core.checks import Array
from .._kernels.mdp import packed
from .._kernels.mdp.rows import FOLLOW
from ._bellman import Bellman, largest
from ._estimate import Estimate

DAMPING = 0.8  # of undiscounted steps, so that a periodic chain settles
_MOST_PASSES = 100
_FEWEST_PACKED_STATES = 20_000


class PartialEvaluation:
    def __init__(self, bellman: Bellman) -> None:
        self._bellman, structure = bellman, bellman.structure
        # Packing pays on large models whose rows are short, of like length, and not shared.
        self._packs = (
            structure.n_nodes == structure.n_states >= _FEWEST_PACKED_STATES
            and structure.width <= min(64, 2 * structure.mean_width)
            and structure.rows.nbytes > 8 * structure.mean_width * structure.n_pairs
        )
        if self._packs:
            shape = (-(-structure.n_states // packed.LANES), structure.width, packed.LANES)
            self._rows = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
            self._packed = np.full(structure.n_states, -1, np.int32)

    def _repeat(self, step: Callable[[Array, Array], None], values: Array, target: float) -> bool:
        bellman, spare = self._bellman, np.zeros_like(values)
        states = slice(bellman.structure.n_states)
        for _ in range(_MOST_PASSES // 2):
            step(values, spare)
            if not bellman.discounted:
                spare *= DAMPING
                spare += (1 - DAMPING) * values
            step(spare, values)
            change = np.subtract(values[states], spare[states], out=spare[states])
            if (np.ptp(change) / 2 if bellman.measure.size == 1 else largest(change)) <= target:
                return True
        return False

    def run(self, estimate: Estimate, residual: Array, target: float) -> bool:
        """Add the policy's `residual` to the values, and go on. Did they settle to `target`?"""
        bellman, values, n_states = self._bellman, estimate.values, residual.size
        size = largest(residual)
        if not self._packs or size == 0:
            values[:n_states] += residual
            return self._repeat(
                lambda old, new: bellman.backup(FOLLOW, old, estimate.gain, new, estimate.choice),
                values,
                target,
            )
        rows, threads = self._rows, bellman.threads
        packed.pack(
            bellman.structure.rows, estimate.choice, self._packed, bellman.factor, *rows, threads
        )
        scaled = np.zeros(rows[0].shape[0] * packed.LANES, np.float32)
        scaled[:n_states] = residual / size
        correction = scaled.copy()
        settled = self._repeat(
            lambda old, new: packed.step(*rows, scaled, old, new, threads),
            correction,
            max(target / size, 1e-5),
        )
        values += np.multiply(correction[:n_states], size, dtype=np.float64)
        return settled
