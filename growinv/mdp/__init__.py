"""Markov decision processes, flat and hierarchic."""

from ._constrained import ConstrainedSolution, solve_constrained
from ._criteria import Average, Discounted, FiniteHorizon, Total
from ._hierarchy import Chance, Hierarchy, Stage
from ._long_run import LongRun, start_distribution
from ._matrices import as_matrix, is_sparse
from ._model import MDP
from ._paths import Paths
from ._solution import Solution
from ._solve import evaluate, solve

__all__ = [
    "MDP",
    "Average",
    "Chance",
    "ConstrainedSolution",
    "Discounted",
    "FiniteHorizon",
    "Hierarchy",
    "LongRun",
    "Paths",
    "Solution",
    "Stage",
    "Total",
    "evaluate",
    "solve",
    "solve_constrained",
]
