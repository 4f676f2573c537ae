"""A small plugin that uses every part of the contract. Its figures are synthetic."""

import os
import time
from pathlib import Path
from typing import Literal

from growinv import ModelError
from growinv.plugin import (
    Chart,
    Column,
    Layout,
    Model,
    Parameters,
    Report,
    hookimpl,
    parameter,
    track,
)

HERD = Layout(
    "herd",
    (
        Column("id", kind="text", aliases=("cow id", "cow"), unique=True),
        Column("lactation", kind="integer", aliases=("lact", "parity"), minimum=0, maximum=25),
        Column("days_in_milk", kind="integer", aliases=("dim",), unit="day", minimum=0),
        Column(
            "milk",
            unit="kg/day",
            minimum=0,
            maximum=130,
            usual_mean=(8, 55),
            blanks=True,
            conversions={"l": 1.03},
        ),
        Column("calved", kind="date", aliases=("fdat",), required=False, blanks=True),
        Column("name", kind="text", required=False, blanks=True),
    ),
)


class Feed(Parameters):
    price: float = parameter(0.2, "money/kg", "Price of feed", ge=0, price=True)
    intake: float = parameter(20.0, "kg/day", "Feed eaten", gt=0, le=40)


class Pen(Parameters):
    name: str = parameter("north", "", "Name of the pen")
    places: int = parameter(50, "cows", "Places in the pen", ge=1)
    shares: tuple[float, ...] = parameter((0.5, 0.5), "fraction", "Shares of the groups")


class ToyParameters(Parameters):
    milk_price: float = parameter(0.4, "money/kg", "Price of milk", gt=0, le=5, price=True)
    peak: float = parameter(35.0, "kg/day", "Peak yield", gt=0, source="a synthetic figure")
    months: int = parameter(12, "month", "Longest lactation", ge=2)
    goal: Literal["profit", "milk", "none"] = parameter("profit", "", "What to maximise")
    seasonal: bool = parameter(False, "", "Whether calving is seasonal")
    quota: float | None = parameter(9000.0, "kg", "Milk quota", gt=0)
    feed: Feed = Feed()
    pens: tuple[Pen, ...] = parameter((Pen(), Pen(name="south")), "", "The pens")
    grid: list[list[float]] = parameter([[1.0, 0.0], [0.0, 1.0]], "", "A matrix")
    premiums: dict[str, float] = parameter({"fat": 0.1}, "money/kg", "Premiums by component")
    bonus_file: str | None = parameter(None, "", "A file that holds a bonus", path=True)
    label: str = parameter("", "", "Free text")


def _log(parameters, what):
    """Tests watch, hold and slow a sweep through the environment: no part of its identity."""
    if log := os.environ.get("TOY_LOG"):
        with open(log, "a") as file:
            file.write(f"{what} {os.getpid()} {parameters.peak} {parameters.milk_price}\n")
        while Path(f"{log}.hold").exists() and Path(log).read_text().count("\n") > 7:
            time.sleep(0.01)
    time.sleep(float(os.environ.get("TOY_SECONDS", 0)))


class Toy(Model[ToyParameters]):
    name = "toy"
    title = "When to dry off a synthetic cow"
    parameters = ToyParameters
    presets = {"organic": {"milk_price": 0.6, "feed": {"price": 0.35}}}  # noqa: RUF012
    fit_layouts = advise_layouts = (HERD,)

    def _report(self, p, history):
        import numpy as np
        import pandas as pd

        if p.peak == 13:
            raise ZeroDivisionError("an unlucky peak")
        if p.peak == 66:
            os._exit(1)
        if p.peak > 100:
            raise ModelError("no cow gives that much")
        month = np.array(list(track(range(1, p.months + 1), "Months")))
        margin = p.milk_price * p.peak * 0.85**month - p.feed.price * p.feed.intake
        table = pd.DataFrame({"month": month, "margin": margin})
        last = int((margin > 0).sum())
        bonus = float(Path(p.bonus_file).read_text()) if p.bonus_file else 0.0
        return Report(
            headline=f"Dry off after month {last}.",
            summary={"profit": margin[:last].sum() + bonus, "last_month": last, "history": history},
            tables={"months": table},
            charts={"margin": Chart("Margin by month", table, x="month", y="margin")},
            units={"profit": "money/cow", "margin": "money/day"},
        )

    def solve(self, parameters):
        _log(parameters, "solve")
        return self._report(parameters, "")

    def reprice(self, parameters, previous):
        _log(parameters, "reprice")
        # Like a real warm start, only more so, the result shows what came before it.
        history = f"{previous.summary['history']}>{previous.parameters.milk_price:.3g}"
        return self._report(parameters, history)

    def fit(self, parameters, records):
        peak = float(records.frame["milk"].max())
        return Report(
            summary={"peak": peak}, parameters=parameters.model_copy(update={"peak": peak})
        )

    def advise(self, parameters, records):
        cows = records.frame.assign(value=records.frame["milk"] * parameters.milk_price)
        return Report(
            headline=f"Valued {len(cows)} cows, the first of them {cows['id'].iloc[0]}.",
            summary={"cows": len(cows), "first": cows["id"].iloc[0]},
            tables={"cows": cows},
            charts={"value": Chart("Value", cows, x="id", y="value", kind="bar")},
            units={"milk": "kg/day", "value": "money/day"},
        )

    def simulate(self, parameters, seed):
        import numpy as np

        return Report(summary={"milk": np.random.default_rng(seed).normal(parameters.peak)})


@hookimpl
def growinv_models():
    return [Toy()]
