"""Next year's quota, and the path that is expected to follow."""

import numpy as np
import pandas as pd

from growinv import control
from growinv.plugin import Report

from ._diagnostics import cautions
from ._market import IMPORTS, UNITS, VARIABLES, Market, state_of
from ._parameters import BeefParameters, Year
from ._problem import GROUPS, accounts, baseline, build

NAMES = {
    "c": "certainty equivalent",
    "s": "stochastic",
    "cc": "sequential certainty equivalent",
    "ss": "sequential stochastic",
    "sf": "adaptive covariance",
    "m": "measurement feedback",
}
REPORT_UNITS = (
    UNITS
    | dict.fromkeys(("quota_error", "free_trade_imports"), "million lb")
    | {"expected_gain": "$ million"}
    | dict.fromkeys(GROUPS, "$ million/year")
)
_SAMPLES = {1: 96}  # by measurements; deeper trees take the least that the core allows


def notation(weights: tuple[float, ...]) -> str:
    """Weights as the paper writes them."""
    return ":".join(f"{weight:g}" for weight in weights)


def solve_by(
    parameters: BeefParameters, problem: control.Problem, strategy: str
) -> control.Solution:
    """The core's solution, with the plugin's settings."""
    measurements = parameters.measurements
    samples = _SAMPLES.get(measurements, 1)
    return control.solve(problem, strategy, measurements=measurements, samples=samples)


def standing_notes(parameters: BeefParameters, market: Market) -> tuple[str, ...]:
    """What every reader of a quota must be told."""
    return (
        "This is a re-estimate, not the model of Rausser and Freebairn, whose coefficients were "
        "never printed. Its figures are not comparable with their tables.",
        f"A quota above free-trade imports, taken as {parameters.free_trade_imports:,.0f} million "
        "lb, does not bind. The model assumes that the quota is filled, so read such a figure as "
        "no quota.",
        "Gains are weighted, discounted and measured from the start year. They rest on assumed "
        "accounts, and mean most as differences between strategies.",
        *cautions(market),
    )


def expected_path(
    parameters: BeefParameters, problem: control.Problem, solution: control.Solution
) -> pd.DataFrame:
    """The plan's quotas, states and groups' gains if no year brings a surprise."""
    plan = solution if solution.feedback is not None else control.solve(problem, "s")
    assert plan.feedback is not None
    assert plan.intercept is not None
    states = [problem.y0]
    for t in range(problem.horizon):
        wish = plan.feedback[t] @ states[-1] + plan.intercept[t] if t else solution.first_control
        quota = np.clip(wish, problem.lower, problem.upper)
        states.append(problem.A @ states[-1] + problem.B @ quota + problem.C @ problem.x[t])
    path = np.array(states[1:])
    gains = (path - state_of(parameters.start)) @ accounts(parameters)[0].T
    columns = ["quota", *VARIABLES, *GROUPS]
    return pd.DataFrame(
        np.column_stack([path[:, IMPORTS], path[:, :IMPORTS], gains]), columns=columns
    )


def decide(parameters: BeefParameters, market: Market, last: Year) -> Report:
    """The quota for the year after `last`, with the table `plan`."""
    problem = build(parameters, market, last)
    solution = solve_by(parameters, problem, parameters.strategy)
    quota = float(solution.first_control[0])
    binds = quota <= parameters.free_trade_imports
    plan = expected_path(parameters, problem, solution)
    plan.insert(0, "year", last.year + 1 + np.arange(len(plan)))
    plan.insert(2, "binds", plan["quota"] <= parameters.free_trade_imports)
    notes = (
        "The weights are on consumers' meat cost, cow-calf returns, feeders' returns and changes "
        f"in the quota. The strategy is {parameters.strategy}: {NAMES[parameters.strategy]}.",
        *standing_notes(parameters, market),
    )
    if (plan[list(VARIABLES)] <= 0).any(axis=None):
        notes += (
            "The plan takes a price or a quantity below zero, where the model means nothing.",
        )
    return Report(
        headline=(
            f"With weights {notation(parameters.weights)}, the quota for {last.year + 1} is "
            f"{quota:,.0f} million lb, against imports of {last.imports:,.0f} in {last.year}."
            + ("" if binds else " That is above free-trade imports, so it would not bind.")
        ),
        summary={
            "year": last.year + 1,
            "quota": quota,
            "quota_error": float(solution.control_error[0]),
            "binds": binds,
            "last_imports": last.imports,
            "strategy": parameters.strategy,
            "weights": notation(parameters.weights),
            "expected_gain": solution.expected_gain - baseline(parameters, problem),
            "converged": solution.converged,
        },
        tables={"plan": plan},
        units=REPORT_UNITS,
        notes=notes,
        problem=problem,
        solution=solution,
    )
