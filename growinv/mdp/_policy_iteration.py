"""Policy iteration, component by component, while one gain and one scale of rounding will do."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.checks import Array
from .._core.memory import require_memory
from .._kernels.mdp import components, policies
from .._kernels.mdp.ordering import sort_by_level
from ._bellman import Bellman, largest
from ._criteria import Average
from ._estimate import Estimate, Goal, Singular
from ._schedule import Schedule
from ._structure import Components

SMALL = 150  # nodes, up to which a model is solved to rounding whatever the tolerance
_FEW_ENTRIES = 48  # per state, up to which a search or a copy of all rows costs little
_MOST_ENTRIES = 1e8  # that are ever listed or copied
_LARGE, _SMALL_CUT = 2000, 0.05  # a component's nodes, and the share that make a cut worth using


class Plan(NamedTuple):
    """The order of the work, and what may be made of it."""

    parts: Components
    fresh: bool = False  # take the first policy from the order
    reorders: bool = False  # put each component in order outward from its goal
    copies: bool = False  # try value iteration first, on a copy of the rows in that order
    ceiling: float = 1e130  # the size of values at which to give up


def _is_narrow(bellman: Bellman) -> bool:
    structure = bellman.structure
    return structure.entries <= min(_FEW_ENTRIES * structure.n_states, _MOST_ENTRIES)


def as_one(n_nodes: int) -> Components:
    """All nodes as one closed component, which is right for any model."""
    sizes, kinds = np.zeros(n_nodes, np.int32), np.zeros(n_nodes, np.uint8)
    sizes[0], kinds[0] = n_nodes, components.HAS_CYCLES
    return Components(np.arange(n_nodes - 1, -1, -1, dtype=np.int32), sizes, kinds)


def components_of(bellman: Bellman) -> Components:
    if bellman.fixed is None:
        return bellman.structure.components
    return Components(*components.components(bellman.structure.rows, bellman.fixed))


def _in_renewal_order(parts: Components, schedule: Schedule) -> Array:
    """The nodes by component, and within each by level, with the cut last."""
    label = np.empty_like(parts.nodes)
    label[parts.nodes] = np.cumsum(parts.sizes > 0, dtype=np.int32) - 1
    nodes = np.roll(schedule.nodes, -schedule.cut.size)
    return nodes.take(sort_by_level(label.take(nodes), int(label[parts.nodes[-1]]) + 1)[0])


def plan_for(bellman: Bellman, parts: Components, fresh: bool) -> Plan:
    structure = bellman.structure
    if bellman.fixed is not None or structure.entries > _MOST_ENTRIES:
        return Plan(parts)
    require_memory(24 * structure.entries, "a copy of the model in the order of its sweeps")
    copies = _is_narrow(bellman) and not isinstance(bellman.criterion, Average)
    most = parts.sizes.max()
    schedule = structure.schedule if most > _LARGE else None
    if schedule and schedule.cut.size <= _SMALL_CUT * most:
        return Plan(parts._replace(nodes=_in_renewal_order(parts, schedule)), fresh, False, copies)
    return Plan(parts, fresh, True, copies)


def factorise(
    bellman: Bellman,
    values: Array,
    choice: Array,
    nodes: Array,
    gain: float,
    leak_per_measure: float,
) -> float | None:
    """Correct the values of `nodes` by a sparse LU, all but for the level that is returned."""
    import scipy.sparse as sp

    from ._linear import sparse_lu

    structure, pairs = bellman.structure, choice[nodes]
    reward, measure = (structure.at(part, pairs) for part in (bellman.reward, bellman.measure))
    rows = sp.diags_array(structure.at(bellman.factor, pairs, 1.0)) @ structure.matrix(pairs)
    residual = reward - gain * measure + rows @ values - values[nodes]
    outflow = sp.diags_array(leak_per_measure * measure + rows.sum(axis=1))
    try:
        factors = sparse_lu(sp.csr_array(outflow - rows[:, nodes]))
    except Singular:
        return None
    if factors is None or not largest(step := factors.solve(residual)) < 1e130:
        return None
    values[nodes] += step - step[-1]
    return float(step[-1])


def run_solver(
    bellman: Bellman,
    estimate: Estimate,
    plan: Plan,
    enough: float,
    most: float,
    resting: Array | None = None,
) -> policies.Solver:
    """Move `estimate` on until the residual is `enough`, in at most `most` iterations."""
    require_memory(160.0 * bellman.structure.n_nodes, "policy iteration")
    criterion = policies.DISCOUNTED if bellman.discounted else policies.TOTAL
    if isinstance(bellman.criterion, Average):
        criterion = policies.AVERAGE
    values, choice = estimate.values, estimate.choice
    by_lu = partial(factorise, bellman, values, choice)
    solver = policies.Solver(bellman, criterion, values, estimate.gain, choice, by_lu)
    flags = None if resting is None else resting.view(np.uint8)
    solver.run(plan, flags, enough, most)
    estimate.gain = solver.gain
    estimate.iterations += solver.iterations
    return solver


def iterate_policies(bellman: Bellman, goal: Goal, estimate: Estimate, fresh: bool) -> None:
    """`fresh` says that the caller gave no start, so that a better one may be made."""
    structure, small = bellman.structure, bellman.structure.n_nodes <= SMALL
    if not (estimate.knows_policy or fresh):
        estimate.choice = bellman.best(bellman.pair_values(estimate.values, estimate.gain))[1]
    plan = Plan(as_one(structure.n_nodes))
    if not small and _is_narrow(bellman):
        parts = components_of(bellman) if bellman.discounted else plan.parts
        plan = plan_for(bellman, parts, fresh)
    if plan.fresh or not largest(estimate.values) + abs(estimate.gain) < 1e130:
        estimate.values[:], estimate.gain = 0, 0.0
    enough = 0.0 if small else 0.99 * goal.tol / bellman.horizon
    solver = run_solver(bellman, estimate, plan, enough, goal.max_iterations - estimate.iterations)
    estimate.certify(bellman, solver.residual, solver.scale)
