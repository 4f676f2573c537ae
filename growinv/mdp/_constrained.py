"""Limits on long-run quantities: the program of eq. (11), by Dantzig and Wolfe's decomposition.

The limits get prices, the ordinary solver finds the best policy at those prices, and a tiny linear
program mixes the policies so far and sets new prices.
"""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Array
from .._core.errors import ConvergenceWarning, ModelError
from .._core.frozen import frozen
from .._core.threads import thread_count
from ._bellman import Bellman
from ._criteria import Average, Discounted
from ._flow import Flow, SeveralChains
from ._long_run import start_distribution
from ._mixing import Mixture, best_mixture
from ._model import MDP
from ._solution import Solution
from ._solve import solve_with_ceiling

_MOST_POLICIES = 300
_ROUNDING, _AIM, _ACCURATE = 1e-13, 1e-9, 1e-6  # each a share of the amounts that are summed


@dataclass(frozen=True, eq=False)
class ConstrainedSolution:
    """The best policy within limits, as `solve_constrained` returns it. It may be randomised.

    Attributes
    ----------
    objective : float
        The policy's gain, or its discounted value from the start, evaluated on the model.
    levels : mapping of str to float
        Each limited quantity, measured in the same way.
    shadow_prices : mapping of str to float
        The change in the objective per unit by which each binding limit is raised.
    action_probabilities : ndarray, shape (pairs,)
        The chance of each action in its state. `evaluate`, `MDP.long_run` and `MDP.simulate` take
        it as a policy.
    frequencies : ndarray, shape (pairs,)
        How often each pair occurs: per unit of time or of the `per` quantity under `Average`, and
        as a discounted count under `Discounted`.
    error_bound : float
        A bound on the objective's distance from the best.
    converged : bool
        Whether the bound is below 1e-6 of the amounts involved, and the limits hold to 1e-9 of
        them.

    Examples
    --------
    >>> keep, replace = [[0.7, 0.3], [0, 1]], [[1, 0], [1, 0]]
    >>> bought = {"bought": [[0, 1], [0, 1]]}
    >>> mdp = gi.MDP.from_arrays([keep, replace], [[10, 2], [4, 2]], quantities=bought)
    >>> best = gi.solve_constrained(mdp, gi.Average(), {"bought": (None, 0.1)})
    >>> round(best.levels["bought"], 6), round(best.shadow_prices["bought"], 6)
    (0.1, 18.0)
    """

    objective: float
    levels: Mapping[str, float]
    shadow_prices: Mapping[str, float]
    action_probabilities: Array = field(repr=False)
    frequencies: Array = field(repr=False)
    error_bound: float = 0.0
    converged: bool = True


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


@dataclass(frozen=True)
class _Column:
    """A policy's pair and its frequency in each state; and its totals, signed and not."""

    pairs: Array
    frequencies: Array
    totals: Array
    sizes: Array


class _Search:
    """`amounts` has a row per pair: the reward, and then a level for each of the upper `bounds`."""

    def __init__(
        self, bellman: Bellman, amounts: Array, bounds: Array, start: Array | None
    ) -> None:
        self.bellman, self.structure, self.start = bellman, bellman.structure, start
        self.amounts, self.bounds = amounts, bounds
        self.columns: list[_Column] = []
        self.ceiling = math.inf
        self._last: Solution | None = None

    def visits(self, flow: Flow, first: Array | None = None) -> Array:
        """Per state: discounted from the start, or in the long run for a unit of measure."""
        bellman = self.bellman
        if self.start is not None:
            return flow.discounted(self.start, bellman.factor, bellman.measure)
        shares = flow.long_run(first)[0]
        # Not by BLAS, whose threads would spin on the cores that the next solve needs.
        return shares / np.einsum("i,i", shares, flow.per_node(bellman.measure)[: shares.size])

    def _best_at(self, weights: Array, carefully: bool) -> tuple[_Column, float]:
        """The best policy for a weighted sum of the amounts, and a bound on that sum."""
        structure, bellman = self.structure, self.bellman
        reward = np.where(bellman.allowed, np.einsum("i,ij", weights, self.amounts), -np.inf)
        priced = replace(bellman, reward=reward)
        found, ceiling = solve_with_ceiling(priced, self._last, self.start, carefully)
        self._last, choice = found, structure.choice(found.policy, reward)
        first = None if found.gains is None else start_distribution(structure, found.gains.argmax())
        visits = self.visits(Flow(structure, choice, None), first)
        terms = self.amounts.take(choice[: visits.size], axis=1) * visits
        return _Column(choice[: visits.size], visits, terms.sum(1), np.abs(terms).sum(1)), ceiling

    def run(self) -> Mixture | None:
        """The best mixture of `columns`; None if no policy keeps the limits."""
        mixture, aims = None, self.bounds
        prices, seeking = np.zeros(aims.size), False
        for _ in range(_MOST_POLICIES):
            weights = np.append(0.0 if seeking else 1.0, -prices)
            sizes = None if mixture is None else mixture.weights @ [c.sizes for c in self.columns]
            column, most = self._best_at(weights, carefully=False)
            worth = np.abs(weights) @ (column.sizes if sizes is None else sizes)
            if most - weights @ column.totals > _ACCURATE / 4 * worth:
                column, most = self._best_at(weights, carefully=True)
            if not seeking:
                self.ceiling = min(self.ceiling, float(most + prices @ self.bounds))
            if mixture is not None and sizes is not None:
                best = max(weights @ other.totals for other in self.columns)
                enough = _ROUNDING * (prices @ sizes[1:]) if seeking else _AIM * sizes[0]
                if weights @ column.totals <= best + enough:
                    if not seeking:
                        break
                    room = _ROUNDING * (np.abs(aims) + sizes[1:]) + 1e-290
                    if (mixture.excess > 100 * room).any():
                        return None
                    aims = aims + mixture.excess + room  # a limit at the edge of what is possible
            self.columns.append(column)
            totals = np.array([other.totals for other in self.columns]).T
            mixture = best_mixture(totals[0], totals[1:], aims)
            prices, seeking = mixture.prices, bool(mixture.excess.any())
            if len(self.columns) == 1 and not seeking:
                break
        return mixture

    def policy(self, weights: Array) -> tuple[Array, Array]:
        """The shares of the pairs under a mixture, and the frequencies that they really give."""
        structure = self.structure
        owner, mixed = structure.owner[: structure.n_pairs], np.zeros(structure.n_pairs)
        for number in np.flatnonzero(weights):
            mixed[self.columns[number].pairs] += weights[number] * self.columns[number].frequencies
        visits = np.bincount(owner, mixed)
        shares = mixed / np.where(visits > 0, visits, 1)[owner]
        visited = shares.copy()
        shares[self.columns[int(weights.argmax())].pairs[visits == 0]] = 1
        try:
            found = self.visits(Flow(structure, structure.new_choice(), shares))
        except SeveralChains:
            shares = self._heading_for(visited, visits == 0)
            try:
                found = self.visits(Flow(structure, structure.new_choice(), shares))
            except SeveralChains as chains:
                raise ModelError(
                    f"the best frequencies within the limits leave {' and '.join(chains.args)} in "
                    "separate chains, so no one policy has them from every start; use Discounted "
                    "with a start"
                ) from None
        return shares, shares * found[owner]

    def _heading_for(self, shares: Array, unvisited: Array) -> Array:
        from ._choices import Choices

        choices = Choices.of(self.bellman)
        goal_pairs = np.searchsorted(choices.source, np.flatnonzero(shares))
        choice = choices.steer(np.ones(choices.owner.size, bool), goal_pairs)[0]
        shares[choices.source[choice[: unvisited.size][unvisited]]] = 1
        return shares


def solve_constrained(
    mdp: MDP,
    criterion: Discounted | Average,
    limits: Mapping[str, tuple[float | None, float | None]],
    *,
    start: ArrayLike | None = None,
) -> ConstrainedSolution:
    """Find the best policy that keeps some quantities within limits.

    It puts prices on the limits, solves at those prices and mixes the policies found, so it may
    take some tens of solves.

    Parameters
    ----------
    mdp : MDP
        The model.
    criterion : Discounted or Average
        What to maximise.
    limits : dict of str to (low, high)
        The limits on each named quantity, or on "duration"; None leaves an end open. Under
        `Average` they apply to long-run rates, per the same unit as the gain. Under `Discounted`
        they apply to expected discounted sums from `start`.
    start : int or array_like, shape (states,), optional
        The first state, or a probability for each. `Discounted` needs it; `Average` takes none.

    Returns
    -------
    ConstrainedSolution
        The policy, which may be randomised, with its objective and the limits' shadow prices.

    Raises
    ------
    ModelError
        If an argument is bad, no policy keeps the limits, or the best frequencies fall into
        separate chains, which no single policy attains.

    Warns
    -----
    ConvergenceWarning
        If the policy does not quite keep its limits, or cannot be proved near the best.

    Examples
    --------
    >>> keep, replace = [[0.7, 0.3], [0, 1]], [[1, 0], [1, 0]]
    >>> bought = {"bought": [[0, 1], [0, 1]]}
    >>> mdp = gi.MDP.from_arrays([keep, replace], [[10, 2], [4, 2]], quantities=bought)
    >>> best = gi.solve_constrained(mdp, gi.Average(), {"bought": (None, 0.1)})
    >>> print(round(best.objective, 3), best.action_probabilities.round(2))
    5.8 [1.   0.   0.85 0.15]
    """
    if not isinstance(criterion, Discounted | Average):
        raise ModelError("limits need the criterion Discounted or Average")
    if isinstance(criterion, Discounted) == (start is None):
        raise ModelError("limits need `start` under Discounted, and take none under Average")
    structure = mdp._structure
    bellman = Bellman.of(structure, mdp._reward, criterion, thread_count())
    quantities = {
        name: np.broadcast_to(
            structure.quantity(None if name == "duration" else name), structure.n_pairs
        )
        for name in limits
    }
    sides = [(name, *side) for name, limit in limits.items() for side in _sides(name, limit)]
    reward = np.where(bellman.allowed, bellman.reward, 0)
    amounts = np.array([reward, *(sign * quantities[name] for name, sign, _ in sides)])
    bounds = np.array([sign * bound for _, sign, bound in sides])
    first = None if start is None else start_distribution(structure, start)

    search = _Search(bellman, amounts, bounds, first)
    if (mixture := search.run()) is None:
        stated = ", ".join(f"{name!r} within {tuple(limit)}" for name, limit in limits.items())
        raise ModelError(f"no policy keeps {stated}")
    shares, frequencies = search.policy(mixture.weights)
    totals, sizes = (np.einsum("ij,j", part, frequencies) for part in (amounts, np.abs(amounts)))
    excess, worth = np.maximum(totals[1:] - bounds, 0), np.append(1, mixture.prices) @ sizes
    bound = abs(search.ceiling - totals[0]) + mixture.prices @ excess + _ROUNDING * worth
    within = (excess <= _AIM * (np.abs(bounds) + sizes[1:])).all()
    converged = bool(within and bound <= _ACCURATE * max(worth, bellman.typical_reward))
    if not converged:
        fault = f"may be {bound:.3g} from the best" if within else "does not quite keep its limits"
        warnings.warn(f"the policy {fault}", ConvergenceWarning, stacklevel=2)
    prices = dict.fromkeys(limits, 0.0)
    for (name, sign, _), price in zip(sides, mixture.prices, strict=True):
        prices[name] += float(sign * price)
    return ConstrainedSolution(
        objective=float(totals[0]),
        levels={name: float((amount * frequencies).sum()) for name, amount in quantities.items()},
        shadow_prices=prices,
        action_probabilities=frozen(structure.in_callers_order(shares)),
        frequencies=frozen(structure.in_callers_order(frequencies)),
        error_bound=float(bound),
        converged=converged,
    )
