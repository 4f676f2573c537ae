"""Where a choice among given pairs can keep the process."""

import numpy as np

from .._core.checks import Array
from .._kernels.mdp import chains
from ._structure import Structure


def closed_pairs(structure: Structure, allowed: Array) -> Array:
    """Those of the `allowed` pairs after which allowed pairs can be taken for ever."""
    pairs = np.append(np.flatnonzero(allowed), structure.first_pair[structure.n_states : -1])
    leading_in = structure.matrix(pairs).tocsc()
    closed = chains.closed_pairs(
        structure.owner[pairs],
        leading_in.indptr.astype(np.int64),
        leading_in.indices.astype(np.int32),
    )
    return pairs[closed & (pairs < structure.n_pairs)]
