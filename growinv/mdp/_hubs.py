"""The search, in a sample of flat rows, for the distribution of a new animal.

Renewal states are those that very many rows lead to. Where the rows share one distribution over
them, or a few, each becomes a chance node, and the cut shrinks to those nodes.
"""

from typing import NamedTuple

import numpy as np

from .._core.checks import Array
from ._matrices import Compressed

_SAMPLE, _SAMPLED_ENTRIES = 4096, 100_000
_MOST_HUBS = 32
_FEWEST_STATES = 64


class Hubs(NamedTuple):
    popular: Array  # a flag per state
    rows: Compressed


def find_hubs(matrix: Compressed, sample: Array) -> Hubs | None:
    """Of the rows `sample`. It is only a proposal: the encoder compares every row with it."""
    starts, all_columns, all_probabilities, n_states = matrix
    if n_states < _FEWEST_STATES or not sample.size:
        return None
    size = int(np.clip(_SAMPLED_ENTRIES * starts.size / (all_columns.size + 1), 512, _SAMPLE))
    if sample.size > size:
        # A fixed stride could meet the same action every time.
        sample = sample[np.arange(size) * 2654435761 % sample.size]
    begin, length = starts[sample], starts[sample + 1] - starts[sample]
    if begin.min() < 0 or length.min() < 0 or (begin + length).max() > all_columns.size:
        return None
    if not 0 < length.sum() <= 4_000_000:
        return None
    row = np.repeat(np.arange(sample.size), length)
    entry = np.arange(row.size) + (begin - (np.cumsum(length) - length))[row]
    columns, probabilities = all_columns[entry], all_probabilities[entry]
    if columns.min() < 0 or columns.max() >= n_states:
        return None

    positive = (probabilities > 0) & (probabilities <= 2)
    hits = np.bincount(columns[positive], minlength=n_states)
    popular = hits >= max(8, 0.005 * sample.size, 4 * row.size / n_states)
    if not popular.any():
        return None
    keep = popular[columns] & positive
    row, columns, probabilities = row[keep], columns[keep], probabilities[keep]
    shares = probabilities / np.bincount(row, probabilities)[row]

    fingerprint = np.bincount(row, shares * (2 + np.sin(columns))).round(11)
    values, examples, uses = np.unique(fingerprint, return_index=True, return_counts=True)
    uses[values == 0] = 0
    common = np.argsort(-uses, kind="stable")[:_MOST_HUBS]
    chosen = examples[common[uses[common] >= max(4, 0.002 * sample.size)]]
    parts = [np.flatnonzero(row == example) for example in chosen]
    parts = [part for part in parts if (np.diff(columns[part]) > 0).all()]
    taken = np.concatenate([np.empty(0, int), *parts])
    hub_starts = np.cumsum([0, *map(len, parts)]).astype(np.int32)
    return Hubs(
        popular.view(np.uint8),
        Compressed(hub_starts, columns[taken].astype(np.int32), shares[taken], n_states),
    )
