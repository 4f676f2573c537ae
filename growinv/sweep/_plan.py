"""What each scenario is solved from. The command alone decides it.

Scenarios that differ only in prices form a family. Its most central member, the anchor, is solved
in full, and each of the others is repriced from the anchor's model and policy. A result thus
depends on two sets of parameters, and not on what a worker happened to solve before it: any order,
any number of workers and any interruption give the same digits.
"""

import copy
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.errors import ModelError
from ..parameters import Draft, Slot, plain, portable
from ..plugin import ignored_notes, offers
from ._identity import Identity
from ._scenarios import Scenarios
from ._task import Outcome, Task


@dataclass
class Plan:
    """The tasks, family by family with the anchor first, and what each scenario needs of them."""

    code: str
    tasks: list[Task] = field(default_factory=list)
    keys: dict[int, str] = field(default_factory=dict)
    refused: dict[int, Outcome] = field(default_factory=dict)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)


def _structure(slot: Slot, value: Any) -> Any:
    """`value` without its prices."""
    if slot.mark("price"):
        return None
    if isinstance(value, dict):
        return {key: _structure(slot.child(key), member) for key, member in value.items()}
    if isinstance(value, list) and slot.child(0).fields:
        return [_structure(slot.child(i), item) for i, item in enumerate(value)]
    return value


def _at(values: Any, name: str) -> Any:
    for key in name.split("."):
        if not isinstance(values, list | dict):
            return None
        values = values[int(key)] if isinstance(values, list) else values.get(key)
    return values


def _central(inputs: list[Mapping[str, Any]]) -> int:
    distance = np.zeros(len(inputs))
    for name in inputs[0]:
        values = [row[name] for row in inputs]
        if all(isinstance(value, int | float) for value in values):
            ranks = np.unique(np.array(values, float), return_inverse=True)[1]
            distance += ((ranks - ranks.mean()) / max(ranks.max(), 1)) ** 2
    return int(distance.round(9).argmin())


def make_plan(base: Draft, scenarios: Scenarios) -> Plan:
    """Check each scenario's parameters, and order the work."""
    model, root, identity = base.model, base.layers.root, Identity(base.model)
    plan, reprices = Plan(identity.code), offers(model, "reprice")
    families: dict[str, list[tuple[int, Any, str]]] = {}
    for number, changes in enumerate(scenarios.changes):
        draft = copy.copy(base)
        draft.layers = copy.copy(base.layers)
        draft.add(changes)
        given = draft.layers.values
        # Workers may run in another folder.
        draft.layers.values = portable(root, given, None) if identity.has_paths else given
        try:
            parameters = draft.check()
        except ModelError as error:
            plan.refused[number] = Outcome(error="; ".join(str(error).splitlines()))
        else:
            values = plain(parameters)
            plan.notes |= dict.fromkeys(ignored_notes(model, parameters))
            family = json.dumps(_structure(root, values) if reprices else values, default=str)
            families.setdefault(family, []).append((number, parameters, identity.of(values)))
            given = portable(root, values, ".") if identity.has_paths else values
        plan.inputs.append({name: _at(given, name) for name in scenarios.names})

    for members in families.values():
        centre = members.pop(_central([plan.inputs[number] for number, _, _ in members]))
        _, anchor, family = centre
        tasks: dict[str, Task] = {}
        for number, parameters, own in [centre, *members]:
            key = plan.keys[number] = own if own == family else f"{family}>{own}"
            start = None if own == family else anchor
            tasks[key] = Task(key, family, model, identity.source, parameters, start)
        plan.tasks += tasks.values()
    return plan
