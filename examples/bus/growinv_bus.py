"""When to replace a bus engine, and what past decisions say of the costs (Rust, 1987)."""

from typing import Any

import numpy as np

import growinv as gi
from growinv.plugin import Chart, Column, Layout, Model, Parameters, Report, hookimpl, parameter

GROWINV_INTERFACE = 1
RUST = "Rust (1987), group 4; fit finds the same from his records"
COST = "scales of the shocks"


class BusParameters(Parameters):
    replacement_cost: float = parameter(10.075, COST, "Cost of an engine", source=RUST, ge=0)
    wear: float = parameter(2.293, COST, "A month's upkeep per 1,000 bins", source=RUST, ge=0)
    stays: float = parameter(0.3919, "a month", "Chance of moving no bin", source=RUST, ge=0, le=1)
    leaps: float = parameter(0.0128, "a month", "Chance of moving two", source=RUST, ge=0, le=1)
    factor: float = parameter(0.9999, "a month", "Discount factor", source=RUST, ge=0, lt=1)
    bins: int = parameter(90, "", "Number of mileage bins", source=RUST, ge=2, le=2000)
    bin_miles: float = parameter(5000.0, "miles", "Width of a bin", source=RUST, gt=0)


def rewards(p: BusParameters, replacement_cost: float, wear: float) -> np.ndarray:
    return -np.column_stack([wear * np.arange(p.bins) / 1000, np.full(p.bins, replacement_cost)])


def solved(p: BusParameters) -> tuple[gi.MDP, gi.Solution]:
    """Keeping leaves the mileage as it is, and replacing sets it to 0. Then the bus runs."""
    if p.stays + p.leaps > 1:
        raise gi.ModelError("stays and leaps are chances of one month, and must sum to 1 or less")
    here, runs = np.arange(p.bins), np.zeros((p.bins, p.bins))
    for step, chance in enumerate((p.stays, max(1 - p.stays - p.leaps, 0), p.leaps)):
        runs[here, np.minimum(here + step, p.bins - 1)] += chance
    reward, after = rewards(p, p.replacement_cost, p.wear), np.column_stack([here, 0 * here])
    mdp = gi.MDP.from_choices(reward, after, runs, quantities={"engines": [[0, 1]]})
    return mdp, gi.solve(mdp, gi.Discounted(p.factor), shocks=1.0)


def binned(p: BusParameters, records: Any) -> Any:
    """The records in order, with each one's mileage bin."""
    frame = records.frame.sort_values(["bus", "month"])
    miles = frame["odometer"] - frame["engine_fitted_at"]
    if miles.min() < 0:
        raise gi.ModelError(f"{records.where(miles.idxmin(), 'odometer')} is below the engine's")
    return frame.assign(miles=miles, bin=np.minimum(miles // p.bin_miles, p.bins - 1).astype(int))


class Bus(Model[BusParameters]):
    name, title, parameters = "bus", "Bus engines, replaced with logit shocks", BusParameters
    columns = (
        Column("bus", kind="text"),
        Column("month", kind="date"),
        Column("odometer", aliases=("odometer_miles",), minimum=0),
        Column("engine_fitted_at", aliases=("engine_fitted_at_miles",), minimum=0),
    )
    fit_layouts = advise_layouts = (Layout("readings", columns),)

    def solve(self, parameters: BusParameters) -> Report:
        import pandas as pd

        mdp, solution = solved(parameters)
        chances = solution.action_probabilities
        months = 1 / max(mdp.long_run(chances, start=0).rate("engines"), 1e-100)
        miles = np.arange(parameters.bins) * parameters.bin_miles
        table = pd.DataFrame({"miles": miles, "chance_of_replacing": chances[1::2]})
        return Report(
            headline=f"An engine is replaced after {months:.4g} months on average.",
            summary={"engine_life": months},
            tables={"policy": table},
            charts={"policy": Chart("Each month", table, x="miles", y="chance_of_replacing")},
            units={"engine_life": "months"},
            problem=mdp,
            solution=solution,
        )

    def fit(self, parameters: BusParameters, records: Any) -> Report:
        from scipy.optimize import minimize

        frame = binned(parameters, records)
        buses = frame.groupby("bus")
        later, renewed = buses.cumcount() > 0, buses["engine_fitted_at"].diff() > 0
        steps = np.where(renewed, frame["bin"] + 1, buses["bin"].diff())[later]
        replaces = renewed.groupby(frame["bus"]).shift(-1, fill_value=False)
        counts = np.bincount((2 * frame["bin"] + replaces)[later], minlength=2 * parameters.bins)
        if not counts[1::2].any():
            raise gi.ModelError("no engine was replaced in these records, so they show no costs")
        shares = {"stays": float(np.mean(steps <= 0)), "leaps": float(np.mean(steps >= 2))}
        p = parameters.model_copy(update=shares)
        mdp, last = solved(p)

        def surprise(costs: np.ndarray) -> float:
            """Minus the log-likelihood. Each solve starts from the last, on the same structure."""
            nonlocal last
            trial = mdp.with_rewards(rewards(p, *costs))
            last = gi.solve(trial, gi.Discounted(p.factor), shocks=1.0, start=last)
            return float(counts @ (last.values[mdp.state] - last.action_values))

        guess, options = [p.replacement_cost, p.wear], {"xatol": 1e-5}
        best = minimize(
            surprise, guess, method="Nelder-Mead", bounds=[(0, 1e3)] * 2, options=options
        )
        costs = {"replacement_cost": float(best.x[0]), "wear": float(best.x[1])}
        sound = best.success and 1e-3 < best.x.min() <= best.x.max() < 999
        return Report(
            headline=f"An engine costs {best.x[0]:.3f}, and the wear is {best.x[1]:.3f}.",
            summary=costs | shares | {"log_likelihood": -best.fun, "months": counts.sum()},
            notes=[] if sound else ["These records do not settle the costs."],
            parameters=p.model_copy(update=costs),
        )

    def advise(self, parameters: BusParameters, records: Any) -> Report:
        keep, replace = solved(parameters)[1].action_values.reshape(-1, 2).T
        now = binned(parameters, records).groupby("bus").tail(1)
        table = now[["bus", "miles"]].assign(gain_from_replacing=(replace - keep)[now["bin"]])
        due = int((table["gain_from_replacing"] > 0).sum())
        return Report(
            headline=f"{due} of {len(table)} engines are due, before this month's shocks.",
            summary={"due": due},
            tables={"buses": table.sort_values("gain_from_replacing", ascending=False)},
            units={"gain_from_replacing": COST},
        )

    def simulate(self, parameters: BusParameters, seed: int) -> Report:
        mdp, solution = solved(parameters)
        paths = mdp.simulate(solution.action_probabilities, 1200, paths=100, seed=seed)
        engines = 12 * paths.actions.sum(axis=0).mean()
        headline = f"Over a century, 100 buses take {engines:.1f} engines a year."
        return Report(headline=headline, summary={"engines_a_year": engines})


@hookimpl
def growinv_models() -> list[Model[Any]]:
    return [Bus()]
