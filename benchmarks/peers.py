"""Other solvers on a model of field.py, each on one thread and at each of its likely settings.

A peer returns the seconds of its solve alone, and the values or gains. It runs in a forked child,
which an alarm ends if it takes longer than `cap` seconds.
"""

import os
import pickle
import signal
import time
from functools import partial
from itertools import pairwise

import numpy as np

TOL = 1e-6


def in_a_child(work):
    """The result of `work()`, or None if it failed or its alarm rang."""
    read, write = os.pipe()
    if not (pid := os.fork()):
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Storm's log
            result = work()
            signal.setitimer(signal.ITIMER_REAL, 0)
            with open(write, "wb") as pipe:
                pickle.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(write)
    with open(read, "rb") as pipe:
        data = pipe.read()
    os.waitpid(pid, 0)
    return pickle.loads(data) if data else None


def timed(call, cap, repeats=5):
    """The best of a few runs where they are short, and the result."""
    seconds = []
    while len(seconds) < repeats and sum(seconds) < 1:
        signal.setitimer(signal.ITIMER_REAL, cap)
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return min(seconds), result


def quantecon(problem, factor, cap, k):
    """Policy iteration for a `k` of 0, with full rows where LAPACK then beats SuperLU."""
    from quantecon.markov import DiscreteDP

    state, action, reward, rows = problem
    dense = not k and rows.shape[0] * rows.shape[1] < min(4e7, 5 * rows.nnz)
    model = DiscreteDP(reward, rows.toarray() if dense else rows, factor, state, action)
    # Its policy iteration can cycle among tied actions, and so keeps its own limit.
    how = {"method": "mpi", "k": k, "max_iter": 10**6} if k else {"method": "pi"}
    seconds, result = timed(lambda: model.solve(epsilon=2 * TOL, **how), cap)
    return seconds, result.v


def mdpsolver(problem, criterion, cap, **settings):
    import mdpsolver

    def split(flat, starts):
        return [flat[start:stop] for start, stop in pairwise(starts)]

    state, _, reward, rows = problem
    first = np.searchsorted(state, np.arange(rows.shape[1] + 1)).tolist()
    average, starts, model = criterion == "average", rows.indptr.tolist(), mdpsolver.model()
    model.mdp(
        discount=0.99 if average else criterion,
        rewards=split(reward.tolist(), first),
        tranMatProbs=split(split(rows.data.tolist(), starts), first),
        tranMatColumns=split(split(rows.indices.tolist(), starts), first),
    )
    settings["criterion"] = "average" if average else "discounted"
    # Once only: a second solve would start from the first one's answer.
    seconds, _ = timed(partial(model.solve, tolerance=TOL, parallel=False, **settings), cap, 1)
    values = np.array(model.getValueVector())
    if average:  # it returns no gain
        values = np.maximum.reduceat(reward + rows @ values, first[:-1]) - values
    return seconds, values


def _storm_model(problem):
    import stormpy

    state, _, reward, rows = problem
    n, entries = rows.shape[1], rows.tocoo()
    first = np.searchsorted(state, np.arange(n))
    builder = stormpy.datastructures.SparseMatrixBuilder[float](
        rows=state.size, columns=n, entries=rows.nnz, has_custom_row_grouping=True, row_groups=n
    )
    builder.add_next_values(*(a.tolist() for a in (entries.row, entries.col, entries.data, first)))
    stays = (np.diff(rows.indptr) == 1) & (rows.indices[rows.indptr[:-1]] == state) & (reward == 0)
    resting = np.flatnonzero(np.logical_and.reduceat(stays, first)).tolist()
    labels = stormpy.models.StateLabeling(n)
    for label, states in (("init", [0]), ("rest", resting)):
        labels.add_label(label)
        labels.set_states(label, stormpy.datastructures.BitVector(n, states))
    rewards = stormpy.models.SparseRewardModel[float](
        optional_state_action_reward_vector=np.abs(reward).tolist()
    )
    parts = stormpy.models.SparseModelComponents[float](builder.build(), labels, {"r": rewards})
    return stormpy.models.SparseMdp[float](parts)


def storm(problem, criterion, cap, method=None):
    """Totals are in sound mode: plain value iteration is quicker, but 0.2 out on `consensus`."""
    import stormpy

    model, total = _storm_model(problem), criterion == "total"
    sign, sense = (-1, "min") if problem[2].max() <= 0 else (1, "max")
    settings = stormpy.environments.sound() if total else stormpy.Environment()
    settings.solver().min_max().relative_termination_criterion = not total
    if method:
        settings.solver().min_max().method = getattr(stormpy.environments.MinMaxMethod, method)
    # The second question is for models in which some policy never rests.
    for question in (f'R{sense}=? [F "rest"]', "Rmax=? [C]") if total else (f"R{sense}=? [LRA]",):
        asked = stormpy.parse_property(question)
        check = partial(stormpy.model_checking, model, asked, environment=settings)
        seconds, result = timed(check, cap)
        if np.isfinite(values := np.array(result.get_value_vector())).all():
            break
    return seconds, sign * values


def contenders(problem, criterion):
    """Names and peers for this model, the likeliest winner first."""
    rows = problem[3]
    if criterion == "total":
        yield "Storm", storm
        yield "Storm, optimistic", partial(storm, method="OPTIMISTIC_VALUE_ITERATION")
        return
    if criterion == "average":
        yield "Storm", partial(storm, method="TOPOLOGICAL")
    else:
        exact_first = rows.shape[1] <= 3000 or (criterion >= 0.999 and rows.nnz < 3e5)
        for k in (0, 20, 100, 5) if exact_first else (20, 5, 100, 0):
            yield f"QuantEcon, {f'k={k}' if k else 'exact'}", partial(quantecon, k=k)
    if rows.nnz <= 3e6:  # it takes lists of lists
        yield "mdpsolver", partial(mdpsolver, algorithm="mpi")
        if criterion != "average":
            in_place = {"algorithm": "mpi", "update": "gs", "parIterLim": 10}
            yield "mdpsolver, in place", partial(mdpsolver, **in_place)
