"""The linear programs of Kristensen (1993), section 2.3.3, solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from .._core.checks import Array
from .._core.interrupt import interruptible
from ._bellman import Bellman, largest
from ._criteria import Average
from ._graph import closed_pairs


def _balance(bellman: Bellman) -> tuple[Array, sp.csr_array]:
    """The allowed pairs, and for each the row that gives w(s) - factor * sum of p(s') w(s')."""
    structure = bellman.structure
    chance = structure.first_pair[structure.n_states : -1]
    pairs = np.append(np.flatnonzero(bellman.allowed), chance)
    own = sp.csr_array(
        (np.ones(pairs.size), structure.owner[pairs], np.arange(pairs.size + 1)),
        (pairs.size, structure.n_nodes),
    )
    factor = sp.diags_array(structure.at(bellman.factor, pairs, 1.0))
    return pairs, sp.csr_array(own - factor @ structure.matrix(pairs))


def programmed_values(bellman: Bellman, resting: bool = False) -> tuple[Array, float]:
    """The least values, or gain, that no pair improves on; 0 or more where it is `resting`.

    They are only a start. HiGHS drops probabilities below 1e-9, and where it fails they are 0.
    """
    structure, n_nodes = bellman.structure, bellman.structure.n_nodes
    pairs, rows = _balance(bellman)
    reward = structure.at(bellman.reward, pairs)
    unit = largest(bellman.myopic[0]) or 1.0  # HiGHS's tolerances are absolute
    costs, average = np.ones(n_nodes), isinstance(bellman.criterion, Average)
    if average:
        measure = structure.at(bellman.measure, pairs) / bellman.largest_measure
        rows = sp.csr_array(sp.hstack([rows, sp.csr_array(measure[:, None])]))
        costs = np.append(np.zeros(n_nodes), 1.0)
    bounds = np.tile([-np.inf, np.inf], (costs.size, 1))
    if resting:
        idle = closed_pairs(structure, bellman.allowed & (bellman.reward == 0))
        bounds[structure.owner[idle], 0] = 0
    options: Any = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    program: Any = {"A_ub": -rows, "b_ub": -reward / unit, "bounds": bounds, "options": options}
    result = interruptible(lambda: linprog(costs, method="highs", **program))
    if result.status != 0 or result.x is None:
        return np.zeros(n_nodes), 0.0
    gain = result.x[-1] * unit / bellman.largest_measure if average else 0.0
    return result.x[:n_nodes] * unit, float(gain)
