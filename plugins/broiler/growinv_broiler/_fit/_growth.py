"""Weight and feed curves from weighings and feed records."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from growinv import ModelError
from growinv.plugin import Chart, Records, Report

from .._curves import gompertz, gompertz_from_zero, growth_curve, hochman_lee
from .._layouts import FEED, GROWTH_LAYOUTS, WEIGHT
from .._parameters import OLDEST, FlockParameters, Growth
from ._paces import fit_paces
from ._undeclared import reread

_SIDE_BY_SIDE = re.compile(
    r"(?P<flock>.*?)[\W_]*(?:cum(?:ulative)?[\W_]*)?(?P<name>weight|feed)[\W_]*(?P<unit>[a-z]*)\W*",
    re.IGNORECASE,
)


class _Estimate(NamedTuple):
    changes: dict[str, Any]
    pace: pd.Series
    error: float
    notes: list[str]


def _stack(records: Records) -> tuple[pd.DataFrame, list[str]]:
    """Columns such as `ross308_weight_g` and `ross308_cum_feed_g`, as rows of weighings."""
    flocks: dict[str, dict[str, Any]] = {}
    unused = []
    for header in records.frame.columns.drop("age"):
        match = _SIDE_BY_SIDE.fullmatch(header) if len(header) < 100 else None
        if not match or re.search("daily|weekly", header, re.IGNORECASE):
            unused.append(repr(header))
            continue
        name = match["name"].lower()
        columns = flocks.setdefault(match["flock"], {"age": records.frame["age"]})
        if name in columns:
            raise ModelError(f"{records.source}: two columns give the {name} of {match['flock']!r}")
        columns[name] = reread(records, header, WEIGHT if name == "weight" else FEED, match["unit"])
    if not flocks:
        raise ModelError(
            f"{records.source} has no weight column: name one 'weight', or one a flock as in "
            "'house1_weight_g', or choose with --column weight=HEADER"
        )
    frames = [pd.DataFrame(columns).assign(flock=flock) for flock, columns in flocks.items()]
    return pd.concat(frames), [f"Did not use {', '.join(unused)}."] * bool(unused)


def _form(name: str, curve: Growth, top: float, oldest: float) -> tuple[Any, dict[str, Any]]:
    """The function to fit, and each coefficient's (start, least, most)."""
    if curve.curve == "hochman-lee":
        ranges = {"scale": (2 * top, 1e-9, 1e6), "growth": (min(oldest, 900), 1e-3, 1000)}
        if name == "feed":
            ranges["maintenance"] = (0.1, 0, 3)
        return lambda age, pace, c: hochman_lee(age, c[0], c[1] / pace, *c[2:]), ranges
    form = gompertz_from_zero if name == "feed" else gompertz
    return lambda age, pace, c: form(age * pace, *c), {
        "limit": (2 * top, top / 10, min(50 * top, 1e4)),
        "rate": (float(np.clip(2 / oldest, 0.002, 0.5)), 1e-3, 1),
        "inflection": (0.7 * oldest, 0, OLDEST),
    }


def _check_cumulative(records: Records, rows: pd.DataFrame) -> None:
    groups = rows.reset_index(names="line").groupby(["flock", "age"])
    means = groups.agg(feed=("feed", "mean"), line=("line", "first"))
    # Records of unnamed flocks may dip a little from one age to the next.
    fallen = means["feed"] < 0.8 * means.groupby("flock")["feed"].cummax()
    faults = {"falls with age": means["line"][fallen].to_numpy()}
    if "weight" in rows:
        # No bird gains much more than it eats, so this is a day's or a week's feed.
        scant = rows["feed"] < 0.6 * rows["weight"] - 0.1
        faults["is too little for the weight"] = rows.index[scant].to_numpy()
    for fault, lines in faults.items():
        if len(lines):
            raise ModelError(
                f"{records.where(lines[0])}: feed {fault}; it must be cumulative, all that a bird "
                "has eaten so far"
            )


def _estimate(name: str, curve: Growth, rows: pd.DataFrame, last_age: int) -> _Estimate:
    age, value = rows["age"].to_numpy(), rows[name].to_numpy()
    flock, names = pd.factorize(rows["flock"])
    oldest = float(age.max())
    form, ranges = _form(name, curve, float(value.max()), oldest)
    start, least, most = np.array(list(ranges.values())).T
    fitted = fit_paces(form, age, value, flock, start.clip(least, most), (least, most))
    changes: dict[str, Any] = dict(zip(ranges, fitted.coefficients.tolist(), strict=True))
    notes = []
    if curve.curve == "table":
        # The common curve plus the mean misfit, so that flocks which leave early bias nothing.
        misfit = pd.Series(fitted.misfit).groupby(age.round(2)).mean()
        ages = misfit.index.to_numpy()
        values = (form(ages, 1.0, fitted.coefficients) + misfit.to_numpy()).clip(0)
        values = np.maximum.accumulate(values) if name == "feed" else values
        changes = {"ages": tuple(ages.tolist()), "values": tuple(values.round(6).tolist())}
    elif fitted.at_limit:
        notes.append(
            f"Cannot estimate every coefficient of the {name} curve: one ran to its limit. Trust "
            "the curve only within the ages recorded."
        )
    if oldest < last_age:
        notes.append(
            f"Cannot estimate {name} beyond day {oldest:g}, where the records end; flocks are sold "
            f"up to day {last_age}."
        )
    if (fitted.pace == 1).all():
        notes.append(
            f"Cannot estimate flock effects on {name}: that takes several named flocks, each "
            "recorded at more than one age."
        )
    error = float(np.sqrt(np.mean(fitted.misfit**2)))
    return _Estimate(changes | {"known_to": oldest}, pd.Series(fitted.pace, names), error, notes)


def fit_growth(p: FlockParameters, records: Records) -> Report:
    frame = records.frame
    notes: list[str] = []
    if records.layout != GROWTH_LAYOUTS[0].name:
        frame, notes = _stack(records)
    elif "flock" not in frame:
        frame = frame.assign(flock="all")

    summary: dict[str, Any] = {"records": len(frame), "flocks": frame["flock"].nunique()}
    curves, paces, charts, tables = {}, {}, {}, []
    for name in ("weight", "feed"):
        rows = frame[frame[name].notna()] if name in frame else frame.iloc[:0]
        if rows.empty or rows["age"][rows[name] > 1e-3].round(2).nunique() < 4:
            reason = "there are no records of it" if rows.empty else "it takes records at 4 ages"
            notes.append(
                f"Cannot estimate the {name} curve, as {reason}. It stays as it was, and may not "
                "suit these birds."
            )
            continue
        if name == "feed":
            _check_cumulative(records, rows)
        given = getattr(p, name)
        estimate = _estimate(name, given, rows, p.last_age)
        curves[name] = type(given).model_validate(given.model_dump() | estimate.changes)
        paces[f"{name}_pace"] = estimate.pace
        notes += estimate.notes
        table = rows.groupby(rows["age"].round(2))[name].agg(records="size", recorded="mean")
        ages = table.index.to_numpy()
        table = table.assign(fitted=growth_curve(name, curves[name], ages, ages[0])).reset_index()
        tables.append(table.assign(curve=name)[["curve", *table.columns]])
        summary |= {f"{name}.{k}": v for k, v in estimate.changes.items() if isinstance(v, float)}
        summary[f"{name}_error"] = estimate.error
        charts[name] = Chart(
            f"{'Live weight' if name == 'weight' else 'Cumulative feed'} of a bird", table,
            x="age", y=("recorded", "fitted"), x_label="Age (days)", y_label="kg",
        )  # fmt: skip
    if not curves:
        raise ModelError(f"{records.source}: a curve needs weights or feed at 4 or more ages")

    notes.append("Cannot estimate prices, costs, mortality or quality from weights and feed.")
    return Report(
        headline=f"Fitted the {' and '.join(curves)} curve{'s' * (len(curves) > 1)}.",
        summary=summary,
        tables={
            "curves": pd.concat(tables, ignore_index=True),
            "flocks": pd.DataFrame(paces).rename_axis("flock").reset_index(),
        },
        charts=charts,
        units={
            **dict.fromkeys(("recorded", "fitted", "weight_error", "feed_error"), "kg"),
            "age": "days",
        },
        notes=tuple(notes),
        parameters=p.model_copy(update=curves),
    )
