"""The strategies side by side over a run of years: the paper's Tables 3 and 4."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from growinv import control
from growinv.plugin import Chart, Report

from ._decision import solve_by
from ._parameters import BeefParameters
from ._problem import baseline


def with_strategies(
    report: Report,
    parameters: BeefParameters,
    years: Iterable[tuple[int, control.Problem, control.Problem]],
    title: str,
) -> Report:
    """Add the tables `quotas` and `losses`, and a chart.

    Each year comes with two problems that share a state: one on the first beliefs, for the
    strategies that never learn, and one on all that is known by then.
    """
    quota_rows, loss_rows = [], []
    for year, first, latest in years:
        solutions = {
            name: solve_by(parameters, first if name in ("c", "s") else latest, name)
            for name in control.STRATEGIES
        }
        quota_rows.append({"year": year} | {n: s.first_control[0] for n, s in solutions.items()})
        best = solutions.pop("sf")
        row = {"year": year, "sf_gain": best.expected_gain - baseline(parameters, latest)}
        if best.positive_curvature:
            row |= {f"{name}_loss": best.expected_loss(s) for name, s in solutions.items()}
        loss_rows.append(row)
    quotas, losses = pd.DataFrame(quota_rows), pd.DataFrame(loss_rows)
    chart = Chart(
        title, quotas, x="year", y=control.STRATEGIES, x_label="Year", y_label="Quota, million lb"
    )
    return replace(
        report,
        tables={**report.tables, "quotas": quotas, "losses": losses},
        charts={**report.charts, "quotas": chart},
        units={
            **report.units,
            **dict.fromkeys(control.STRATEGIES, "million lb"),
            **dict.fromkeys(losses.columns[1:], "$ million"),
        },
    )
