"""The reports of a `HerdModel`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...report import Chart, Report
from ._runs import HerdRuns

if TYPE_CHECKING:
    import pandas as pd

    from ...herd import Decision, Plan, State

_COUNTS = ["entered", "culled", "bought", "sold", "born"]
_FAR_FROM_BOUND = 0.1


class Terms(NamedTuple):
    """Those of a `HerdModel`."""

    replacement: str
    money: str
    periods_per_year: float


def _names(columns: Any) -> dict[str, str]:
    return {x: x.replace("reward", "net_return").replace("gain", "net_return") for x in columns}


def _sum(model: Terms, amount: Any) -> str:
    """An amount with its currency, if that is a sign such as $."""
    sign = model.money if len(model.money) == 1 else ""
    return f"{'-' if amount <= -0.5 else ''}{sign}{abs(amount):,.0f}"


def _worth(model: Terms, plan: Plan) -> tuple[dict[str, Any], dict[str, str]]:
    """The long-run figures that every report shares, and their units."""
    year, money = model.periods_per_year, model.money
    figures = {
        "net_return_per_year": (year * plan.gain, money),
        "margin_of_error": (year * plan.gain_error, f"{money}/year"),
        "upper_bound": (year * plan.bound, f"{money}/year"),
        "gap_to_bound": (1 - plan.gain / plan.bound if plan.bound > 0 else None, "share"),
        f"long_run_{model.replacement}_value": (plan.replacement_price, money),
        "long_run_quota_value": (plan.quota_price if plan.herd.quota else None, f"{money}/unit"),
        "long_run_stall_value": (year * plan.stall_price, f"{money}/year"),
        "stalls": (plan.herd.stalls, ""),
        "iterations": (plan.iterations, ""),
        "converged": (plan.converged, ""),
        "r_squared": (plan.r_squared, ""),
    }
    units = {name: unit for name, (_, unit) in figures.items() if unit}
    units |= dict.fromkeys(("net_return", "net_return_low", "net_return_high", "levy"), money)
    return {name: value for name, (value, _) in figures.items()}, units


def _cautions(model: Terms, plan: Plan) -> tuple[str, ...]:
    if plan.bound - plan.gain <= _FAR_FROM_BOUND * abs(plan.bound):
        return ()
    return (
        f"The plan is over {_FAR_FROM_BOUND:.0%} below the bound. The bound is loose for a small "
        f"herd, and for one that can barely keep itself in {model.replacement}s.",
    )


def worth_notes(model: Terms, decision: Decision, worth: pd.DataFrame) -> tuple[str, ...]:
    counted, simulated = decision.replacement_values[0], worth["value"][0]
    if abs(simulated - counted) <= worth["error"][0] + abs(counted) / 4:
        return ()
    return (
        f"The culling advice counts a {model.replacement} as worth {_sum(model, counted)}, far "
        f"from her simulated worth, so it may cull too {'many' if counted < simulated else 'few'}.",
    )


def long_run(model: Terms, runs: HerdRuns, plan: Plan) -> Report:
    year = model.periods_per_year
    policies = plan.compare(seed=runs.fitting_seed).drop(columns=["reward", "loss"])
    policies[policies.columns.drop("animals")] *= year
    if not plan.herd.quota:
        policies = policies.drop(columns=["output", "levy"])
    history = plan.history
    history[["gain", "gain_error"]] *= year
    history = history.rename(columns=_names(history)).reset_index()

    summary, units = _worth(model, plan)
    best, alone = policies.loc["fitted"], policies.loc["one-animal"]
    summary |= {
        "gain_over_one_animal": alone["advantage"],
        "gain_over_lowest_ranked": policies.loc["lowest-ranked", "advantage"],
        "animals": best["animals"],
        "replacement_rate": best["entered"] / best["animals"] if best["animals"] else None,
    }
    yearly = ("gain_over_one_animal", "gain_over_lowest_ranked", "advantage", "low", "high")
    units |= dict.fromkeys((*yearly, "net_return_error"), f"{model.money}/year")
    policies = policies.rename(columns=_names(policies)).reset_index()
    return Report(
        headline=f"The herd nets {_sum(model, summary['net_return_per_year'])} a year, "
        f"{_sum(model, alone['advantage'])} more than by the one-animal policy (95% interval "
        f"{alone['low']:,.0f} to {alone['high']:,.0f}). No policy nets over "
        f"{_sum(model, summary['upper_bound'])}.",
        summary=summary,
        tables={"policies": policies, "iterations": history},
        charts={
            "policies": Chart(
                "What each policy falls short of the bound",
                policies.assign(shortfall=year * plan.bound - policies["net_return"]),
                kind="bar",
                x="policy",
                y="shortfall",
                y_label=f"Shortfall ({model.money}/year)",
            ),
            "iterations": Chart(
                "Parameter iteration",
                history.assign(upper_bound=year * plan.bound),
                x="iteration",
                y=("net_return", "upper_bound"),
                y_label=f"Net return ({model.money}/year)",
            ),
        },
        units=units | dict.fromkeys((*_COUNTS, "replacement_rate"), "a year"),
        notes=_cautions(model, plan),
        problem=plan.herd,
        solution=plan,
    )


def outlook(model: Terms, runs: HerdRuns, plan: Plan, start: State | None, seed: int) -> Report:
    year = round(model.periods_per_year)
    futures = plan.simulate(year * runs.years, start=start, herds=runs.futures, seed=seed)
    years, periods = futures.to_frame(year), futures.to_frame()
    periods["years_ahead"] = (periods.index - 1) / model.periods_per_year
    banded = {"reward": "Net return", "entered": f"{model.replacement.capitalize()}s entering"}
    if plan.herd.quota:
        banded["output"] = "Output"
    shown = [f"{name}{end}" for name in ("animals", *banded) for end in ("", "_low", "_high")]
    shown += [*_COUNTS[1:], "levy"] if plan.herd.quota else _COUNTS[1:]
    years = years[shown].rename(columns=_names(shown)).reset_index(drop=True)
    years.insert(0, "year", np.arange(1, runs.years + 1))

    def chart(title: str, data: Any, x: str, y: str) -> Chart:
        band = f"{y}_low", f"{y}_high"
        return Chart(f"{title}, with 90% of futures", data, x=x, y=y, band=band, y_label=title)

    charts = {"animals": chart("Animals in the herd", periods, "years_ahead", "animals")}
    for name, column in _names(banded).items():
        charts[column] = chart(f"{banded[name]} a year", years, "year", column)
    summary, units = _worth(model, plan)
    earned = futures.reward.sum(axis=1) / runs.years
    low, high = np.quantile(earned, (0.05, 0.95))
    return Report(
        headline=f"Over {runs.years} years the herd nets {_sum(model, earned.mean())} a year, and "
        f"{low:,.0f} to {high:,.0f} in 90% of {runs.futures:,} futures.",
        summary={"net_return_ahead": earned.mean(), **summary},
        tables={"years": years},
        charts=charts,
        units=units | {"net_return_ahead": f"{model.money}/year"},
        notes=(
            *_cautions(model, plan),
            "Intervals show the luck of the animals at fixed prices. Each animal earns what is "
            "expected in her state, which narrows them.",
        ),
        problem=plan.herd,
        solution=plan,
    )
