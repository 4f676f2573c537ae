"""The spread of profit, by the price and at the best fixed age, on the same prices."""

import numpy as np
import pandas as pd

from growinv import stopping
from growinv.plugin import Chart, Report

from ._curves import Flock
from ._parameters import BroilerParameters
from ._problem import YEAR, best_policy, cautions, sale_ages
from ._solve import GAIN

_WARM_UP_YEARS = 5
_BATCHES = 20
_PERCENTILES = np.array([1, 5, 25, 50, 75, 95, 99])


def simulate(p: BroilerParameters, seed: int) -> Report:
    solution = best_policy(p, Flock(p))
    age = int(sale_ages(p)[solution.fixed_age_gain.argmax()])
    at_one_age = p.model_copy(update={"first_age": age, "last_age": age})
    periods = YEAR // p.step

    def profits(policy: stopping.Solution) -> tuple[np.ndarray, np.ndarray]:
        """Of each year and of each flock."""
        path = stopping.simulate(policy, (_WARM_UP_YEARS + p.simulation.years) * periods, seed=seed)
        counted = np.s_[0, _WARM_UP_YEARS * periods :]
        profit, sold = path.profit[counted], path.sold[counted]
        return profit.reshape(-1, periods).sum(1), profit[sold]

    years, flocks = profits(solution)
    fixed_years, fixed_flocks = profits(best_policy(at_one_age, Flock(at_one_age)))
    samples = {
        "year": years,
        "fixed_age_year": fixed_years,
        "flock": flocks,
        "fixed_age_flock": fixed_flocks,
    }
    spread = pd.DataFrame(
        {"percentile": _PERCENTILES}
        | {name: np.percentile(values, _PERCENTILES) for name, values in samples.items()}
    )
    edges = np.histogram_bin_edges(np.append(years, fixed_years), 30)
    histogram = pd.DataFrame(
        {
            "profit": (edges[:-1] + edges[1:]) / 2,
            "by the price": np.histogram(years, edges)[0] / len(years),
            f"at {age} days": np.histogram(fixed_years, edges)[0] / len(years),
        }
    )
    # Means of long runs of years are nearly independent, even where prices persist.
    batches = [batch.mean() / 52 for batch in np.array_split(years, _BATCHES)]
    low, high = np.percentile(years, [5, 95])
    return Report(
        headline=(
            f"A bird place earns {years.mean():.4g} a year, and from {low:.4g} to {high:.4g} in "
            "nine years of ten."
        ),
        summary={
            "gain": years.mean() / 52,
            "standard_error": np.std(batches, ddof=1) / np.sqrt(_BATCHES),
            "expected_gain": solution.gain * 7 / p.step,
            "fixed_age_gain": fixed_years.mean() / 52,
            "year_sd": years.std(ddof=1),
            "losing_years": (years < 0).mean(),
            "losing_flocks": (flocks < 0).mean(),
            "years": len(years),
        },
        tables={"spread": spread},
        charts={
            "profit": Chart(
                "Profit in a year", histogram, x="profit", y=tuple(histogram.columns[1:]),
                kind="step", x_label="Profit (money/bird place)", y_label="Share of years",
            )
        },
        units={
            **dict.fromkeys(("gain", "standard_error", "expected_gain", "fixed_age_gain"), GAIN),
            **dict.fromkeys(("year_sd", "year", "fixed_age_year"), "money/bird place"),
            **dict.fromkeys(("flock", "fixed_age_flock"), "money/bird"),
            **dict.fromkeys(("losing_years", "losing_flocks"), "fraction"),
        },
        notes=(
            "Only the price of birds is random. A flock's whole profit counts in its year of sale.",
            *cautions(p, solution),
        ),
        problem=solution.stock,
        solution=solution,
    )  # fmt: skip
