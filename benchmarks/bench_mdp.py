"""The decision process engine: compiling, solving, and counts that no machine changes."""

from typing import ClassVar

import numpy as np

import growinv as gi

from . import field, problems
from .problems import walk

CRITERION = gi.Discounted(0.99)
PROBLEMS = {
    "replacement": lambda size: problems.replacement(levels=30 * size),
    "loss": lambda size: problems.replacement(levels=30 * size, loss=0.02),
    "shuffled": lambda size: problems.shuffled(problems.replacement(levels=30 * size)),
    "garnet": lambda size: problems.garnet(10_000 * size),
    "dense": lambda size: problems.dense(1000, size),
}


class Flat:
    params = (list(PROBLEMS), [1, 4])
    param_names = ("problem", "size")

    def setup(self, problem, size):
        self.arrays = PROBLEMS[problem](size)
        self.mdp = gi.MDP.from_pairs(*self.arrays)
        self.solution = gi.solve(self.mdp, CRITERION, tol=1e-6)

    def time_compile(self, problem, size):
        """With the search for a cut, which a model's first solve pays for."""
        return gi.MDP.from_pairs(*self.arrays)._structure.schedule

    def time_solve(self, problem, size):
        gi.solve(self.mdp, CRITERION, tol=1e-6)

    def peakmem_solve(self, problem, size):
        gi.solve(self.mdp, CRITERION, tol=1e-6)

    def track_sweeps(self, problem, size):
        return self.solution.iterations

    def track_bytes_per_state(self, problem, size):
        return self.mdp.nbytes / self.mdp.n_states


class Field:
    """A model for each path: shared rows, sweeps in order, elimination, BiCGSTAB, and a proof."""

    MODELS: ClassVar = {
        "savings": lambda size: field.savings(50 * size, 9),
        "maze": lambda size: field.grid(70 * size, walls=0.3),
        "queue": lambda size: field.queue(1000 * size),
        "mccall": lambda size: field.mccall(200 * size),
        "car": lambda size: field.mountain_car(70 * size),
    }
    params = (list(MODELS), [1, 3])
    param_names = ("model", "size")

    def setup(self, model, size):
        self.arrays, criterion = self.MODELS[model](size)
        self.mdp, self.criterion = gi.MDP.from_pairs(*self.arrays), field.criterion(criterion)

    def time_compile(self, model, size):
        gi.MDP.from_pairs(*self.arrays)

    def time_solve(self, model, size):
        gi.solve(self.mdp, self.criterion, tol=1e-6)

    def peakmem_solve(self, model, size):
        gi.solve(self.mdp, self.criterion, tol=1e-6)

    def track_iterations(self, model, size):
        return gi.solve(self.mdp, self.criterion, tol=1e-6).iterations

    def track_bytes_per_pair(self, model, size):
        return self.mdp.nbytes / self.mdp.n_pairs


class Choices:
    """A savings model from its factors, and the same with logit shocks."""

    params = ([30, 120],)
    param_names = ("wealth",)

    def setup(self, wealth):
        *self.parts, factor = field.FACTORED["savings"](wealth, 15)
        self.mdp, self.criterion = gi.MDP.from_choices(*self.parts), gi.Discounted(factor)

    def time_compile(self, wealth):
        gi.MDP.from_choices(*self.parts)

    def time_solve_with_shocks(self, wealth):
        gi.solve(self.mdp, self.criterion, shocks=0.1)

    def peakmem_solve_with_shocks(self, wealth):
        gi.solve(self.mdp, self.criterion, shocks=0.1)

    def track_newton_steps(self, wealth):
        return gi.solve(self.mdp, self.criterion, shocks=0.1).iterations


class Chain:
    """The long run of a policy with no structure, which takes Gauss-Seidel passes."""

    params = ([10_000, 40_000],)
    param_names = ("states",)

    def setup(self, states):
        self.mdp, self.policy = gi.MDP.from_pairs(*problems.garnet(states)), [0] * states

    def time_long_run(self, states):
        self.mdp.long_run(self.policy)

    def peakmem_long_run(self, states):
        self.mdp.long_run(self.policy)


class Careful:
    """A walk to an exit at state 0, and one between two basins, which both need elimination."""

    params = ([2_000, 50_000],)
    param_names = ("states",)

    def setup(self, states):
        inner, up = np.arange(states) > 0, np.where(np.arange(states) < states // 2, 0.2, 0.7)
        self.exit = gi.MDP.from_arrays(
            [walk(p * inner, 0.5 * inner) for p in (0.4, 0.1)], -1 * inner
        )
        self.basins, self.policy = gi.MDP.from_arrays([walk(up, 0.9 - up)], up), 0 * inner

    def time_total(self, states):
        gi.solve(self.exit, gi.Total())

    def peakmem_total(self, states):
        gi.solve(self.exit, gi.Total())

    def time_long_run(self, states):
        self.basins.long_run(self.policy)


class Hierarchic:
    params = ([5, 50],)
    param_names = ("classes",)

    def setup(self, classes):
        self.mdp = problems.hierarchy(classes=classes)
        self.policy = gi.solve(self.mdp, CRITERION).policy

    def time_build(self, classes):
        problems.hierarchy(classes=classes)

    def time_solve_average(self, classes):
        gi.solve(self.mdp, gi.Average())

    def time_long_run(self, classes):
        self.mdp.long_run(self.policy)

    def time_simulate(self, classes):
        self.mdp.simulate(self.policy, 1000, paths=1000)

    def peakmem_solve(self, classes):
        gi.solve(self.mdp, CRITERION)
