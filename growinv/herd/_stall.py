"""A one-animal model, read as the life of a stall: who enters, who leaves, and when."""

import dataclasses
from typing import Any

import numpy as np

from .._core.checks import Array, amounts, whole
from .._core.errors import ModelError
from ..mdp import MDP, FiniteHorizon, Solution, solve, start_distribution

_AGREE = 1e-6


class Stall:
    """Arrays per pair are in order of state and action, and durations are in periods.

    A pair `leaves` if it is the action `replace`. Where that is `instant`, the stall can be filled
    in the same period. It `swaps` if the pair also holds the newcomer's first action.
    """

    def __init__(self, mdp: MDP, new: Any, replace: str | int, period: float) -> None:
        self._original = structure = mdp._structure
        if structure.source is not None:
            structure = dataclasses.replace(structure, source=None)
        self.structure, self.period = structure, period
        self.mdp = mdp = MDP._of(structure, mdp._reward)
        self.state, self.duration = mdp.state, mdp.duration / period
        try:
            self.new = start_distribution(structure, new)[: mdp.n_states]
        except ModelError as error:
            raise ModelError(str(error).replace("start", "new", 1)) from None
        self.is_new = self.new > 0
        allowed, arriving = mdp.reward > -np.inf, self.is_new[self.state]
        self.leaves = allowed & (mdp.action == self._action_number(replace))
        if not self.leaves.any():
            raise ModelError(f"no state allows the action {replace!r}, given as replace")

        self.first_pairs = np.flatnonzero(allowed & arriving & ~self.leaves)
        self.swaps = not self._replace_leads_to_new()
        self.instant = self.swaps or not self.duration[self.leaves].any()
        # A newcomer takes at least one action.
        self.allowed = allowed & ~(arriving & self.leaves & self.instant)
        self.leaves &= self.allowed
        self.entries = (arriving | (self.leaves & self.swaps)).astype(float)
        self._check_durations()

    def per_pair(self, value: Any, name: str, *, signed: bool = True) -> Array:
        """A caller's quantity, by name or in the caller's order of pairs."""
        original = self._original
        if isinstance(value, str):
            value = original.in_callers_order(original.quantity(value))
        return original.in_own_order(
            amounts(name, value, original.n_pairs, original.name_given_pair, signed=signed)
        )

    def expected(self, values: Array) -> Array:
        """Each pair's expectation of the next state's value."""
        return solve(self.mdp.with_rewards(0.0), FiniteHorizon(1, terminal=values)).action_values

    def own(self, per_pair: Array) -> Array:
        """An amount per pair, less the newcomer's part in a swap."""
        if not self.swaps:
            return per_pair
        return per_pair - self.leaves * self._of_newcomer(per_pair)

    def best_pairs(self, values: Array) -> tuple[Array, Array]:
        """Each state's best pair in which she stays, and her pair for leaving; -1 for none."""
        n_states = self.mdp.n_states
        staying = np.where(self.allowed & ~self.leaves, values, -np.inf)
        tie = 1e-12 * np.abs(values[self.allowed]).max()
        best, stay = np.empty(n_states), np.empty(n_states, np.int32)
        self.structure.rows.best(staying, tie, best, stay)
        leave = np.full(n_states, -1)
        leave[self.state[self.leaves]] = np.flatnonzero(self.leaves)
        return np.where(best > -np.inf, stay, -1), leave

    def chosen(self, solution: Solution) -> Array:
        """The pair that a solution takes in each state."""
        return self.structure.find(np.arange(self.mdp.n_states), np.array(solution.policy))

    def _of_newcomer(self, per_pair: Array) -> float:
        return float(self.new[self.state[self.first_pairs]] @ per_pair[self.first_pairs])

    def _action_number(self, replace: str | int) -> int:
        if not isinstance(replace, str):
            return whole("replace", replace, 0)
        names = self.mdp.action_names
        if replace not in names:
            known = ", ".join(map(repr, names)) or "not named, so give a number"
            raise ModelError(f"the model has no action {replace!r}; its actions are {known}")
        return names.index(replace)

    def refuse(self, faulty: Array, problem: str) -> None:
        if faulty.any():
            raise ModelError(f"{self.structure.name_pair(int(faulty.argmax()))} {problem}")

    def _replace_leads_to_new(self) -> bool:
        """Rows are compared by their products with one arbitrary vector."""
        probe = np.random.default_rng(0).random(self.mdp.n_states)
        exits, onward = self.expected(self.is_new * 1.0), self.expected(probe)
        direct = bool((exits[self.leaves] > 1 - _AGREE).all())
        if not direct:
            if not np.array_equal(self.state[self.first_pairs], np.flatnonzero(self.is_new)):
                raise ModelError(
                    "replace does not lead to `new`, so it must stand for a sale and the "
                    "newcomer's first action; but she has a choice of actions, or none. Let "
                    "replace lead to `new`, with a duration of 0"
                )
            self.refuse(
                self.leaves
                & (
                    (np.abs(onward - self._of_newcomer(onward)) > _AGREE)
                    | (np.abs(self.duration - self._of_newcomer(self.duration)) > _AGREE)
                ),
                "leads neither to `new` nor, in the same time, to where a new animal goes next",
            )
        self.refuse(
            (self.mdp.reward > -np.inf)
            & (np.abs(self.expected(probe * self.is_new) - exits * (self.new @ probe)) > _AGREE),
            "leads to the states of a new animal in other proportions than `new`",
        )
        return direct

    def _check_durations(self) -> None:
        lasting = self.allowed & ~(self.leaves & self.instant)
        self.refuse(
            lasting & (self.duration < 1 - 1e-9),
            f"lasts less than the herd's period of {self.period:g}",
        )
        self.refuse(lasting & (self.duration > 1e6), "lasts over a million of the herd's periods")
        idle = self.is_new & (np.bincount(self.state, lasting) == 0)
        if idle.any():
            state = self.structure.name_state(int(idle.argmax()))
            raise ModelError(f"a new animal in {state} can only be replaced")
