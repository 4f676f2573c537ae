"""The report of a plan in continuous time. Time 0 is the start of period 1."""

import math

import numpy as np
import pandas as pd

from growinv import ModelError, capacity
from growinv.plugin import Floats, Report

from ._economics import Economics
from ._parameters import ExpansionParameters
from ._schedule import UNITS, amount, listed, plan_charts, schedule


def report_timing(p: ExpansionParameters) -> Report:
    sizes = [size for size in p.investment.sizes if size >= p.investment.min_size]
    lacking = {
        "investment.sizes": not sizes,
        "costs that do not age (cost.age_exponent = 0)": p.cost.age_exponent,
        "no investment.inflation": p.investment.inflation,
        "no terminal value": p.terminal.periods or p.terminal.sell,
        "no old_units, forbid, force or plan": p.old_units
        or p.forbid
        or p.force
        or p.plan is not None,
    }
    if needs := [need for need, unmet in lacking.items() if unmet]:
        raise ModelError(f"method = 'continuous' needs {listed(needs)}")
    economics, new = Economics(p), np.ones(1)

    def profit(time: Floats, size: Floats) -> Floats:
        return economics.profit(economics.trend(time + 1), size, new)

    timed = capacity.solve_timing(
        profit,
        lambda size: economics.investment(1, size),
        size=p.initial_size,
        sizes=sizes,
        steps=p.steps,
        rate=-math.log(p.discount_factor),
        horizon=p.horizon,
        delay=p.investment.delay,
    )
    steps = pd.DataFrame(
        {
            "time": timed.times,
            "addition": timed.additions,
            "capacity": p.initial_size + timed.additions.cumsum(),
            "investment": economics.investment(1, timed.additions),
        }
    )
    middle = np.arange(0.5, p.horizon, dtype=np.float64)
    size = p.initial_size + (timed.times + p.investment.delay <= middle[:, None]) @ timed.additions
    paid = timed.times.astype(int) == np.arange(p.horizon)[:, None]
    books = {
        "additions": paid @ timed.additions,
        "capacity": size,
        "age": np.ones(p.horizon),
        "profit": profit(middle, size),
        "investment": paid @ steps.investment.to_numpy(),
        "salvage": np.zeros(p.horizon),
    }
    books["cash_flow"] = books["profit"] - books["investment"]
    plan = schedule(economics, economics.trend(middle + 1), books, {})
    wording = [
        f"{amount(s)} at time {t:.2f}" for s, t in zip(steps.addition, steps.time, strict=True)
    ]
    added = listed(wording) or "nothing"
    notes = ["Time 0 is the start of period 1. The table plan shows the middle of each period."]
    if len(steps) == p.steps:
        notes.append("The plan uses all of its steps: more may be worth more.")
    return Report(
        headline=f"Add {added}, for a net present value of {amount(timed.npv)}.",
        summary={"npv": timed.npv, "additions": len(steps), "total_added": timed.additions.sum()},
        tables={"steps": steps, "plan": plan},
        charts=plan_charts(plan),
        units={**UNITS, "time": "period"},
        notes=tuple(notes),
        solution=timed,
    )
