"""Limits on long-run quantities, through the program over pair frequencies, eq. (11)."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array
from .._core.errors import ModelError
from .._core.frozen import frozen
from ._bellman import Bellman, largest
from ._criteria import Average, Discounted
from ._graph import steer
from ._long_run import start_distribution
from ._model import MDP
from ._structure import Structure


@dataclass(frozen=True, eq=False)
class ConstrainedSolution:
    """The best randomised policy within the limits.

    `objective` is the gain, or the discounted value from the start. `levels` are the limited
    quantities, measured in the same way, and `shadow_prices` the change in the objective per unit
    by which a binding limit is raised. Per pair, `action_probabilities` is the chance of the
    action in its state, and `frequencies` is how often the pair occurs.
    """

    objective: float
    levels: Mapping[str, float]
    shadow_prices: Mapping[str, float]
    action_probabilities: Array = field(repr=False)
    frequencies: Array = field(repr=False)


def _sides(name: str, limit: Any) -> list[tuple[float, float]]:
    """A sign and a bound, with sign * level <= sign * bound, for each end of a limit."""
    ends = list(limit) if isinstance(limit, tuple | list) else []
    if len(ends) != 2 or not all(
        end is None or (isinstance(end, numbers.Real) and not math.isnan(end)) for end in ends
    ):
        raise ModelError(f"the limit on {name!r} must be (low, high), each a number or None")
    sides = [(sign, end) for sign, end in zip((-1.0, 1.0), ends, strict=True) if end is not None]
    if any(sign * end == -math.inf for sign, end in sides):
        raise ModelError(f"no policy can keep {name!r} within {tuple(ends)}")
    return [(sign, float(end)) for sign, end in sides if math.isfinite(end)]


def _action_probabilities(bellman: Bellman, frequencies: Array) -> Array:
    """The policy of the frequencies. From a state that is never visited it heads for the rest."""
    structure = bellman.structure
    owner = structure.owner[: structure.n_pairs]
    visits = np.bincount(owner, frequencies)
    choice, _ = steer(structure, bellman.allowed, np.flatnonzero(frequencies))
    probabilities = frequencies / np.where(visits > 0, visits, 1)[owner]
    probabilities[choice[: structure.n_states][visits == 0]] = 1
    return probabilities


def _require_one_chain(structure: Structure, probabilities: Array) -> None:
    import scipy.sparse as sp

    from ._chain import Chain

    shares = np.append(probabilities, np.ones(structure.n_nodes - structure.n_states))
    pairs = np.flatnonzero(shares)
    mixing = sp.csr_array((shares[pairs], (structure.owner[pairs], np.arange(pairs.size))))
    references = Chain(mixing @ structure.matrix(pairs)).references
    if references.size > 1:
        one, other = map(structure.name_state, references[:2])
        raise ModelError(
            f"the best frequencies within the limits leave {one} and {other} in separate chains, "
            "so no one policy has them from every start; use Discounted with a start"
        )


def solve_constrained(
    mdp: MDP,
    criterion: Discounted | Average,
    limits: Mapping[str, tuple[float | None, float | None]],
    *,
    start: ArrayLike | None = None,
) -> ConstrainedSolution:
    """Maximise the criterion while each named quantity stays within its `(low, high)`.

    Under `Average` the limits are on long-run rates, per the same unit as the gain. Under
    `Discounted` they are on expected discounted sums from `start`, a state or a probability per
    state.
    """
    import scipy.sparse as sp

    from ._program import INFEASIBLE, balance, minimise

    if not isinstance(criterion, Discounted | Average):
        raise ModelError("limits need the criterion Discounted or Average")
    if isinstance(criterion, Discounted) == (start is None):
        raise ModelError("limits need `start` under Discounted, and take none under Average")
    structure = mdp._structure
    bellman = Bellman.of(structure, mdp._reward, criterion, 1)
    bellman.refuse_free_cycles()
    pairs, rows = balance(bellman)

    # HiGHS's tolerances are absolute, so make a typical frequency, and each row, of size 1.
    size = structure.n_nodes * bellman.largest_measure
    if start is None:
        measure = structure.at(bellman.measure, pairs) / bellman.largest_measure
        flows = sp.vstack([rows.T, sp.csr_array(measure[None])])
        inflow = np.append(np.zeros(structure.n_nodes), structure.n_nodes)
    else:
        flows, inflow = rows.T, size * start_distribution(structure, start)
    amounts = {
        name: structure.at(structure.quantity(None if name == "duration" else name), pairs)
        for name in limits
    }
    sides = [
        (name, sign / (largest(amounts[name]) or 1.0), bound)
        for name, limit in limits.items()
        for sign, bound in _sides(name, limit)
    ]
    reward, unit = structure.at(bellman.reward, pairs), largest(bellman.myopic[0]) or 1.0
    result = minimise(
        -reward / unit,
        A_eq=flows,
        b_eq=inflow,
        A_ub=np.array([weight * amounts[name] for name, weight, _ in sides]) if sides else None,
        b_ub=[weight * bound * size for _, weight, bound in sides] if sides else None,
    )
    if result.status == INFEASIBLE:
        stated = ", ".join(f"{name!r} within {tuple(limit)}" for name, limit in limits.items())
        raise ModelError(f"no policy keeps {stated}")

    found = np.where(result.x > 1e-12, result.x, 0.0) / size
    prices = dict.fromkeys(limits, 0.0)
    for (name, weight, _), marginal in zip(sides, result.ineqlin.marginals, strict=True):
        prices[name] -= float(marginal * weight * unit)
    frequencies = np.bincount(pairs, found, structure.n_pairs)[: structure.n_pairs]
    probabilities = _action_probabilities(bellman, frequencies)
    if start is None:
        _require_one_chain(structure, probabilities)
    return ConstrainedSolution(
        objective=float(reward @ found),
        levels={name: float(amount @ found) for name, amount in amounts.items()},
        shadow_prices=prices,
        action_probabilities=frozen(structure.in_callers_order(probabilities)),
        frequencies=frozen(structure.in_callers_order(frequencies)),
    )
