"""The builder of hierarchic processes: Kristensen (1993), section 3."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import MOST_ITEMS, Array, amounts, whole
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.mdp.encode import Encoder
from ._assemble import assemble
from ._labels import checked_labels, checked_names, quantity_names
from ._model import MDP
from ._parts import Action, Draft, Group, Move, move


class _Place:
    """What a transition can lead to."""

    def __init__(self, draft: Draft, group: Group) -> None:
        self._draft, self._group = draft, group

    @property
    def size(self) -> int:
        return self._group.size

    def _move(self, to: Mapping[Any, Any], rows: Array | None, what: str) -> Move:
        if not isinstance(to, Mapping) or not to:
            raise ModelError(f"{what} needs a mapping from stages or chance nodes to probabilities")
        if not all(isinstance(place, _Place) and place._draft is self._draft for place in to):
            raise ModelError(f"{what} leads to something that is not part of this hierarchy")
        targets = [(place._group, probabilities) for place, probabilities in to.items()]
        made = move(self._draft.encoder, self._group, targets, rows, what)
        self._draft.n_terms += made.n_terms
        require_memory(self._draft.n_bytes, "the model")
        return made

    def __repr__(self) -> str:
        return f"<{self._group.name}, size {self.size}>"


class Chance(_Place):
    """Nodes that only pass the process on, such as the draw of a new animal. They are no states."""

    def lead(self, to: Mapping[Any, Any]) -> None:
        """Say where the nodes lead, as in `Stage.action`."""
        if self._group.actions:
            raise ModelError(f"{self._group.name} already leads somewhere")
        self._group.actions[0] = Action(self._move(to, None, self._group.name))


class Stage(_Place):
    """A block of states whose actions are given together."""

    @property
    def states(self) -> slice:
        """The numbers of its states in the built model."""
        return slice(self._group.first, self._group.first + self.size)

    def action(
        self,
        name: str,
        reward: ArrayLike,
        to: Mapping[Any, Any],
        *,
        duration: ArrayLike = 1.0,
        quantities: Mapping[str, ArrayLike] | None = None,
        where: ArrayLike | None = None,
    ) -> None:
        """Offer an action in every state of the stage, or `where` a flag is set.

        `reward`, `duration` and each of `quantities` are one number or one per state; a quantity
        left out is 0. `to` maps each stage or chance node that can follow to its probabilities:

        - a (this size, its size) matrix, dense or sparse;
        - for a target of size 1, one probability, or one per state;
        - for a larger target, one row that all states share;
        - a tuple of matrices: their Kronecker product, which is never expanded.
        """
        group, draft = self._group, self._draft
        what = f"action {name!r} of {group.name}"
        number = draft.action_number(name)
        if number in group.actions:
            raise ModelError(f"{what} is given twice")
        rows = None
        if where is not None:
            flags = np.asarray(where)
            if flags.dtype != bool or flags.shape not in ((), (self.size,)):
                raise ModelError(f"`where` for {what} must be one boolean or {self.size} of them")
            if not flags.any():
                return
            rows = None if flags.all() else np.flatnonzero(flags)

        def per_row(value: Any, kind: str, **rules: bool) -> Array:
            if rows is not None and np.shape(value) == (self.size,):
                value = np.asarray(value)[rows]
            elif rows is not None and np.ndim(value):
                raise ModelError(f"the {kind} of {what} must be one number or {self.size} of them")
            return amounts(
                f"the {kind} of {what}",
                value,
                self.size if rows is None else rows.size,
                lambda at: f"its state {at if rows is None else rows[at]}",
                **rules,
            )

        given = Action(
            reward=per_row(reward, "reward", forbids=True),
            duration=per_row(duration, "duration", signed=False),
            quantities={
                key: per_row(value, f"quantity {key!r}")
                for key, value in quantity_names(quantities).items()
            },
            move=self._move(to, rows, what),
        )
        group.actions[number] = given
        draft.n_pairs += self.size if rows is None else rows.size
        draft.quantities.update(dict.fromkeys(given.quantities))


class Hierarchy:
    """Builds an `MDP` a stage at a time.

    Any stage may lead to any other, so a subprocess is left early by leading out of it, and an
    upper level decides through actions that lead into different subprocesses. `actions` fixes the
    action numbers; without it they follow the order of first use. States are numbered in the order
    in which their stages are declared.
    """

    def __init__(self, actions: Sequence[str] | None = None) -> None:
        self._draft = Draft(Encoder(1 << 16), list(checked_names(actions)), actions is not None)
        self._labels: dict[str, Any] = {}

    def subprocess(self, **labels: Any) -> Hierarchy:
        """A builder of the same model, whose stages all carry `labels`. It nests to any depth."""
        child = copy.copy(self)
        child._labels = self._labels | checked_labels(labels, 1)
        return child

    def stage(self, size: int = 1, /, **labels: Any) -> Stage:
        """Declare `size` states. A label is one value for them all, or one for each."""
        draft, size = self._draft, self._room_for(size)
        checked = self._labels | checked_labels(labels, size)
        group = Group(len(draft.stages), size, draft.n_states, checked)
        draft.stages.append(group)
        draft.n_states += size
        return Stage(draft, group)

    def chance(self, size: int = 1, /) -> Chance:
        """Declare `size` chance nodes."""
        draft, size = self._draft, self._room_for(size)
        group = Group(len(draft.chances), size, 0, self._labels, is_chance=True)
        draft.chances.append(group)
        return Chance(draft, group)

    def _room_for(self, size: int) -> int:
        size = whole("a stage's size", size, 1)
        draft = self._draft
        require_memory(draft.n_bytes + 100 * size, f"a model of {draft.n_states + size:,} states")
        if draft.n_states + size > MOST_ITEMS:
            raise ModelError(f"a model can have at most {MOST_ITEMS:,} states")
        return size

    def build(self) -> MDP:
        """The model as declared so far."""
        return MDP._of(*assemble(self._draft))
