"""The search for rows that many pairs share, as where an action picks next period's savings."""

import math

import numpy as np

from .._core.checks import MOST_ITEMS, Array
from .._kernels.mdp.sharing import share
from ._matrices import Compressed

_FEWEST_PAIRS = 2000
_PAIRS_PER_ROW = 4  # the fewest at which sharing pays


def _promising(matrix: Compressed, rows: Array | None, n_pairs: int) -> bool:
    """By the birthdays in a sample: with k pairs to a row, about 32 (k - 1) rows come twice."""
    draws = np.arange(int(8 * math.sqrt(n_pairs)), dtype=np.uint64)
    for _ in range(2):  # a fixed stride might meet one action always, or no row twice
        draws *= np.uint64(0x9E3779B97F4A7C15)
        draws ^= draws >> np.uint64(32)
    sample = np.unique(draws % np.uint64(n_pairs)).astype(np.int64)
    found = share(*matrix, sample if rows is None else rows[sample], sample.size)
    if found is None:
        return False
    after, examples = found
    uses = np.bincount(after[after >= matrix.n_columns] - matrix.n_columns)
    few = _PAIRS_PER_ROW * examples.size <= sample.size
    return few or int(np.count_nonzero(uses > 1)) >= 20 * (_PAIRS_PER_ROW - 1)


def find_shared(matrix: Compressed, rows: Array | None) -> tuple[Array, Array] | None:
    """The node after each pair, and a pair for each shared row; None if too few are shared.

    The shared rows are numbered after the states, and are not yet checked.
    """
    n_pairs = matrix.starts.size - 1 if rows is None else rows.size
    if n_pairs < _FEWEST_PAIRS or 2 * n_pairs + matrix.columns.size / 4 > MOST_ITEMS:
        return None
    if not _promising(matrix, rows, n_pairs):
        return None
    return share(*matrix, rows, n_pairs // _PAIRS_PER_ROW)
