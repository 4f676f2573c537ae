"""A hierarchy's parts, written into one structure."""

import graphlib
import heapq

import numpy as np

from .._core.checks import MOST_ITEMS, Array
from .._core.errors import ModelError
from .._core.memory import require_memory
from .._kernels.mdp.encode import place
from .._kernels.mdp.rows import TERM, Rows
from ._labels import Labels
from ._model import require_actions
from ._parts import Action, Draft, Group
from ._structure import Structure


def _chance_order(chances: list[Group]) -> tuple[list[Group], int]:
    """The chance nodes with successors first, and the length of their longest sequence."""
    after = {group: [t for t in group.targets() if t.is_chance] for group in chances}
    try:
        order = list(graphlib.TopologicalSorter(after).static_order())
    except graphlib.CycleError as error:
        raise ModelError(f"{error.args[1][0].name} leads back to itself through no stage") from None
    depth: dict[Group, int] = {}
    for group in order:
        depth[group] = 1 + max((depth[target] for target in after[group]), default=0)
    return order, max(depth.values(), default=0)


def _renewal_groups(groups: list[Group]) -> list[Group]:
    """Groups that cut every cycle among groups: greedily, the most led to for their size."""
    after = {group: set(group.targets()) - {group} for group in groups}
    before: dict[Group, set[Group]] = {group: set() for group in groups}
    for group in groups:
        for target in after[group]:
            before[target].add(group)
    queue = [(-len(before[group]) / group.size, at) for at, group in enumerate(groups)]
    heapq.heapify(queue)
    chosen, removable = [], [group for group in groups if not (before[group] and after[group])]
    while after:
        group = removable.pop() if removable else groups[heapq.heappop(queue)[1]]
        if group not in after:
            continue
        if before[group] and after[group]:
            chosen.append(group)
        for neighbours, back in ((after.pop(group), before), (before.pop(group), after)):
            for other in neighbours:
                back[other].discard(group)
                if not back[other]:
                    removable.append(other)
    return chosen


def _rows(action: Action) -> Array | slice:
    return slice(None) if action.move.rows is None else action.move.rows


def _count_pairs(groups: list[Group], first_node: dict[Group, int], n_nodes: int) -> Array:
    first_pair = np.zeros(n_nodes + 1, np.int32)
    for group in groups:
        counts = first_pair[first_node[group] + 1 :][: group.size]
        for action in group.actions.values():
            counts[_rows(action)] += 1
        if not counts.all():
            raise ModelError(
                f"{group.name} leads nowhere"
                if group.is_chance
                else f"state {counts.argmin()} of {group.name} has no action"
            )
    return np.cumsum(first_pair, out=first_pair)


def _pairs(group: Group, first_pair: Array) -> list[tuple[int, Action, Array | slice]]:
    """Each action's number, itself and its pairs; `first_pair` begins at the group."""
    actions = sorted(group.actions.items())
    if all(action.move.rows is None for _, action in actions):
        start, stop = int(first_pair[0]), int(first_pair[group.size])
        return [(*item, slice(start + at, stop, len(actions))) for at, item in enumerate(actions)]
    cursor, found = first_pair[: group.size].astype(np.intp), []
    for number, action in actions:
        found.append((number, action, cursor[_rows(action)].copy()))
        cursor[_rows(action)] += 1
    return list(found)


def assemble(draft: Draft) -> tuple[Structure, Array]:
    if not draft.stages:
        raise ModelError("the hierarchy has no stages")
    require_memory(draft.n_bytes, "the model")
    pool = draft.encoder.blocks()
    if draft.n_terms > MOST_ITEMS or pool.size >= 2**32:
        raise ModelError(f"a model of {draft.n_terms:,} blocks of probabilities is too large")
    chances, chance_depth = _chance_order(draft.chances)
    groups = draft.stages + chances
    *firsts, n_nodes = np.cumsum([0, *(group.size for group in groups)]).tolist()
    first_node = dict(zip(groups, firsts, strict=True))
    first_pair = _count_pairs(groups, first_node, n_nodes)

    n_pairs = draft.n_pairs
    first_term, terms = np.zeros(first_pair[-1] + 1, np.int32), np.empty(draft.n_terms, TERM)
    numbers, reward = np.empty(n_pairs, np.int32), np.empty(n_pairs)
    quantities = {name: np.zeros(n_pairs) for name in draft.quantities}
    durations = [action.duration for stage in draft.stages for action in stage.actions.values()]
    uniform = all(part.size == 1 and part[0] == durations[0][0] for part in durations)
    duration = durations[0] if uniform else np.empty(n_pairs)

    for group in groups:
        own_pairs = first_pair[first_node[group] :]
        actions = _pairs(group, own_pairs)
        for _, action, pairs in actions:
            first_term[1:][pairs] = action.move.terms_per_row
        own_terms = first_term[own_pairs[0] : own_pairs[group.size] + 1]
        np.cumsum(own_terms, out=own_terms)
        for number, action, pairs in actions:
            move, cursor = action.move, np.full(group.size, -1, np.int32)
            cursor[_rows(action)] = first_term[pairs]
            for target, outer, inner, columns in move.links:
                place(terms, cursor, *outer[:3], *inner[:2], columns, first_node[target])
            if move.scales is not None:
                off = np.flatnonzero(move.scales != 1)
                counts = move.terms_per_row[off]
                behind = np.repeat(first_term[1:][pairs][off] - counts.cumsum(), counts)
                terms["weight"][behind + np.arange(behind.size)] *= np.repeat(
                    move.scales[off], counts
                )
            if not group.is_chance:
                numbers[pairs], reward[pairs] = number, action.reward
                if not uniform:
                    duration[pairs] = action.duration
                for name, values in action.quantities.items():
                    quantities[name][pairs] = values

    cut = [first_node[group] + np.arange(group.size) for group in _renewal_groups(groups)]
    structure = Structure(
        rows=Rows(draft.n_states, first_pair, first_term, terms, pool),
        n_states=draft.n_states,
        first_pair=first_pair,
        action=numbers,
        duration=duration,
        quantities=quantities,
        width=max(action.move.width for group in groups for action in group.actions.values()),
        chance_depth=chance_depth,
        cut_guesses=(np.concatenate(cut),) if cut else (),
        labels=Labels([(stage.size, stage.labels) for stage in draft.stages]),
        action_names=tuple(draft.actions),
    )
    require_actions(structure, reward, "reward")
    return structure, reward
