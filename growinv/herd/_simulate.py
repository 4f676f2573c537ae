"""Calls of the simulator."""

import numpy as np

from .._core.checks import Array
from .._core.memory import require_memory
from .._core.threads import thread_count
from .._kernels.herd import simulator as kernel
from ._state import Batch
from ._tables import Tables

LOSS, N_COLUMNS = kernel.COLUMNS.index("loss"), len(kernel.COLUMNS)
FITTING, CHOOSING, TESTING = range(3)
_STEPS_BETWEEN_SIGNALS = 10_000_000
_STEPS_FOR_A_THREAD = 100_000


def generator(seed: int, purpose: int) -> np.random.Generator:
    """Whatever the seeds, draws for different purposes are independent."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose,)))


def run(
    tables: Tables, batch: Batch, periods: int, random: np.random.Generator, threads: int | None
) -> Array:
    """Move `batch` on. Returns herds x periods x the kernel's columns and the terms' indices."""
    shape = len(batch.moves), periods, N_COLUMNS + tables.weights.shape[3]
    require_memory(24.0 * shape[0] * periods * shape[2], f"simulating {periods:,} periods")
    records, seed = np.empty(shape), int(random.integers(2**63))
    steps = shape[0] * (tables.stalls + 20 + batch.young.shape[1])
    threads = min(thread_count(threads), steps * periods // _STEPS_FOR_A_THREAD + 1, shape[0])
    stride = _STEPS_BETWEEN_SIGNALS // steps + 1
    for start in range(0, periods, stride):
        kernel.run(tables, batch, seed, start, min(start + stride, periods), records, threads)
    records[..., LOSS] += tables.slack
    return records
