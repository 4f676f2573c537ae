"""The report of `solve`: cutoff prices by age and week."""

import numpy as np
import pandas as pd

from growinv import stopping
from growinv.plugin import Chart, Report

from ._curves import FINE, Flock
from ._parameters import BroilerParameters
from ._problem import YEAR, best_policy, cautions, sale_ages

GAIN = "money/bird place/week"
_UNITS = {
    **dict.fromkeys(("gain", "gain_over_fixed_age", "fixed_age_gain"), GAIN),
    **dict.fromkeys(("age", "fixed_age", "mean_sale_age"), "days"),
    **dict.fromkeys(("cutoff_price", "ceiling_price"), "money/kg"),
    **dict.fromkeys(("weight", "feed", "saleable_weight"), "kg/bird"),
    "cost": "money/bird",
    "present_value": "money/bird place",
}


def _rules(solution: stopping.Solution) -> np.ndarray:
    cutoff, capped = solution.cutoff_price, np.isfinite(solution.ceiling_price)
    broken = np.zeros_like(capped)
    if solution.sells is not None:
        broken = np.diff(solution.sells, prepend=False, append=False).sum(-1) > 2
    return np.select(
        [broken, cutoff == np.inf, capped & (cutoff > 0), capped, cutoff > 0],
        ["mixed: use advise", "keep", "sell between", "sell below ceiling", "sell above cutoff"],
        "sell",
    )


def _cutoff_table(p: BroilerParameters, solution: stopping.Solution) -> pd.DataFrame:
    sales = solution.age_probability * (1 - solution.keep_probability)
    columns = {
        "age": sale_ages(p),
        "cutoff_price": solution.cutoff_price.clip(0),
        "ceiling_price": solution.ceiling_price,
        "keep_probability": solution.keep_probability,
        "age_probability": solution.age_probability,
        "share_of_sales": sales / sales.sum(),
    }
    if solution.sells is None:
        del columns["ceiling_price"]
    else:
        columns["rule"] = _rules(solution)
    if sales.ndim == 2:
        day = np.arange(0, YEAR, p.step)[:, None]
        columns = {"week": day // 7 + 1} | ({"day": day + 1} if p.step == 1 else {}) | columns
    flat = {name: np.broadcast_to(values, sales.shape).ravel() for name, values in columns.items()}
    return pd.DataFrame(flat).replace(np.inf, np.nan)


def _charts(
    p: BroilerParameters, cutoffs: pd.DataFrame, solution: stopping.Solution
) -> dict[str, Chart]:
    charts, age_label, price_label = {}, "Age (days)", "Price (money/kg)"
    ages, time = sale_ages(p), "day" if p.step == 1 else "week"
    for name, title, prices in (
        ("cutoff", "Sell at or above this price", np.atleast_2d(solution.cutoff_price)),
        ("ceiling", "Keep above this price", np.atleast_2d(solution.ceiling_price)),
    ):
        column, seasonal = f"{name}_price", len(prices) > 1
        middle = np.sort(prices, axis=0)[len(prices) // 2]
        if (real := np.isfinite(middle) & (middle > 0)).any():
            charts[f"{name}s_by_age"] = Chart(
                f"{title}: the year's median" if seasonal else title,
                pd.DataFrame({"age": ages[real], column: middle[real]}),
                x="age", y=column, x_label=age_label, y_label=price_label,
            )  # fmt: skip
        drawn = ages[(np.isfinite(prices) & (prices > 0)).any(0)]
        if seasonal and len(drawn):
            shown = cutoffs[cutoffs["age"].isin(drawn[:: 1 + len(drawn) // 7])]
            charts[f"{name}s_by_week"] = Chart(
                title, shown.replace({column: {0: np.nan}}), x=time, y=column, by="age",
                x_label=f"{time.capitalize()} of the year", y_label=price_label,
            )  # fmt: skip
    charts["sale_ages"] = Chart(
        "The age at which flocks are sold",
        cutoffs.groupby("age", as_index=False)[["share_of_sales"]].sum(),
        x="age", y="share_of_sales", kind="bar", x_label=age_label, y_label="Share of flocks",
    )  # fmt: skip
    return charts


def solve(p: BroilerParameters) -> Report:
    flock = Flock(p)
    solution, weekly = best_policy(p, flock), 7 / p.step
    cutoffs = _cutoff_table(p, solution)
    at_sale = slice(None, None, FINE * p.step)
    fixed_ages = pd.DataFrame(
        {
            "age": sale_ages(p),
            "weight": flock.weight[at_sale],
            "feed": flock.feed[at_sale],
            "saleable_weight": flock.saleable[at_sale],
            "cost": np.asarray(solution.stock.cost).mean(0),
            "gain": weekly * solution.fixed_age_gain,
        }
    )
    best = solution.fixed_age_gain.argmax()
    fixed_age, fixed_gain = int(sale_ages(p)[best]), weekly * solution.fixed_age_gain[best]
    gain, mean_age = weekly * solution.gain, float(cutoffs["age"] @ cutoffs["share_of_sales"])
    extra = gain - fixed_gain if abs(gain - fixed_gain) > 1e-12 * abs(gain) else 0.0
    return Report(
        headline=(
            f"Selling by the price earns {gain:.4g} a bird place a week, against {fixed_gain:.4g} "
            f"for always selling at {fixed_age} days."
        ),
        summary={
            "gain": gain,
            "gain_over_fixed_age": extra,
            "fixed_age": fixed_age,
            "fixed_age_gain": fixed_gain,
            "mean_sale_age": mean_age,
            "flocks_per_year": YEAR / (mean_age - p.start_age + p.idle_days),
            "present_value": solution.value,
            "method": solution.method,
            "converged": solution.converged,
        },
        tables={"cutoffs": cutoffs, "fixed_ages": fixed_ages},
        charts=_charts(p, cutoffs, solution),
        units=_UNITS,
        notes=tuple(cautions(p, solution)),
        problem=solution.stock,
        solution=solution,
    )
