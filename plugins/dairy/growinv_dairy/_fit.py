"""Lactation curves and the parts of yield variation, from test-day records.

Least squares for the curves, with a random effect for each cow, alternates with maximum likelihood
for the variation. Following each cow through her records keeps the culling of poor cows from
flattering the curves of later lactations.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear, minimize

import growinv as gi
from growinv.plugin import Chart, Floats, Records, Report

from . import _biology as biology
from ._parameters import DairyParameters, Milk
from ._records._lives import lives
from ._records._pregnancy import pregnancies
from ._records._rows import read_rows
from ._records._tests import test_days
from ._variation import Covariance

_GROUPS = ("1", "2", "3+")
_SPREAD = ("permanent_sd", "passing_sd", "test_day_sd", "persistence")
_SPREAD_BOUNDS = [(1e-3, 0.5)] * 3 + [(0.01, 0.99)]
_WOOD = ("wood_a", "wood_b", "wood_c")
_CURVE_BOUNDS = (np.log(0.1), 0, 0), (np.log(100), 1, 0.03)  # of log a, b and c
_FIRST_DAY, _LAST_DAY = 5, 400
_FEWEST_RECORDS, _FEWEST_COWS = 50, 10
_ROUNDS = 60


def fit(parameters: DairyParameters, records: Records) -> Report:
    """Estimate the `milk` group; the other parameters stay as given."""
    notes = ["Only yield is estimated: set the prices and body.mature_weight for this farm."]
    tests = _usable(parameters, records, notes)
    fitted = [group for group in range(3) if _shows_curve(tests[tests["group"] == group])]
    if not fitted:
        raise gi.ModelError(
            f"{records.source}: too few test days to fit a curve. A lactation needs "
            f"{_FEWEST_RECORDS} from {_FEWEST_COWS} cows, in early, middle and late lactation"
        )
    notes += [
        f"Lactation {_GROUPS[group]} has too few test days: they were left out, and its curve "
        "keeps the given shape at the level of the others."
        for group in range(3)
        if group not in fitted
    ]
    tests = tests[tests["group"].isin(fitted)].copy()
    tests["cow"] = pd.factorize(tests["cow"])[0]

    by_cow = tests.groupby("cow")["lactation"]
    free = 4 if (by_cow.nunique() > 1).sum() >= _FEWEST_COWS else 3
    if (by_cow.size() >= 3).sum() < _FEWEST_COWS:
        free = 0
        notes.append("Too few cows have three test days: the variation stays as given.")
    elif free == 3:
        notes.append(
            "Too few cows can be followed across lactations to tell slow change from merit: "
            "persistence stays as given, and later curves include the effect of culling."
        )
    milk = _estimate(parameters.milk, tests, fitted, free)
    return _report(parameters.model_copy(update={"milk": milk}), records, tests, notes, free > 0)


def _usable(parameters: DairyParameters, records: Records, notes: list[str]) -> pd.DataFrame:
    """The test days that bear on the curves, by cow and time."""
    rows = read_rows(records)
    table = lives(records, rows)
    table = test_days(parameters, table, pregnancies(parameters, records, table, rows.today))
    notes += rows.notes
    frame = table.assign(milk=table["corrected"], days_in_milk=table["test_days"])
    frame = frame.set_index("line").sort_index()
    if "test_date" in records.frame:
        frame["test_date"] = records.frame["test_date"]
    usable = (frame["lactation"] > 0) & (frame["milk"] > 0)
    usable &= frame["days_in_milk"].between(_FIRST_DAY, _LAST_DAY)
    if not usable.all():
        notes.append(
            f"{(~usable).sum():,} rows were left out (the first on line {usable.idxmin()}): no "
            f"calving, no milk, or outside {_FIRST_DAY} to {_LAST_DAY} days in milk."
        )
    tests = frame[usable].astype({"lactation": int})
    if "id" not in records.frame:
        tests["cow"] = _link_lactations(tests, notes)
    tests["group"] = np.minimum(tests["lactation"], 3) - 1
    tests["day"] = tests["days_in_milk"].round()
    repeated = tests.duplicated(["cow", "lactation", "day"])
    if repeated.any():
        notes.append(
            f"{repeated.sum():,} rows were left out (the first on line {repeated.idxmax()}): "
            "they repeat a cow's lactation and day."
        )
    tests = tests[~repeated].sort_values(["cow", "lactation", "day"])
    tests["time"] = biology.gaps(tests["lactation"].to_numpy(), tests["day"].to_numpy()).cumsum()
    return tests


def _link_lactations(tests: pd.DataFrame, notes: list[str]) -> pd.Series:
    """A cow for each row: her birth date, unless the records show two cows born on that day."""
    cow = tests["id"]
    if "birth_date" not in tests:
        return cow
    born = tests["birth_date"]
    rivals = cow.groupby([born, tests["lactation"]]).transform("nunique")
    alone = rivals.groupby(born).transform("max") == 1
    notes.append(
        f"The file has no cow numbers: {cow[alone].nunique():,} of {cow.nunique():,} lactations "
        "were linked to a cow by a birth date that no other cow shares."
    )
    return cow.where(~alone, "born " + born.astype(str))


def _shows_curve(tests: pd.DataFrame) -> bool:
    thirds = np.bincount(np.digitize(tests["days_in_milk"], [60, 180]), minlength=3)
    enough = len(tests) >= _FEWEST_RECORDS and tests["cow"].nunique() >= _FEWEST_COWS
    return enough and thirds.min() >= 5


def _with_curves(milk: Milk, curves: Floats) -> Milk:
    log_a, b, c = curves.T
    return milk.model_copy(update={"level": 1.0, "wood_a": np.exp(log_a), "wood_b": b, "wood_c": c})


def _deviations(milk: Milk, tests: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each test's deviation and the curve at that test, as shares of the mean yield."""
    lactation = tests["lactation"].to_numpy()
    scale = biology.mean_yield(milk, lactation)
    curve = biology.curve(milk, lactation, tests["days_in_milk"].to_numpy())
    return ((tests["milk"] + tests["drop"]).to_numpy() - curve) / scale, curve / scale


def _herd_effect(deviation: Floats, tests: pd.DataFrame) -> Floats:
    """What all cows tested in a calendar month share: feed, weather, and progress over years."""
    if "test_date" not in tests:
        return np.zeros(len(tests))
    month = pd.factorize(tests["test_date"].dt.to_period("M"), use_na_sentinel=False)[0]
    # Shrunk, so that a month with few tests does not absorb the cows' own deviations.
    effect = (np.bincount(month, deviation - deviation.mean()) / (np.bincount(month) + 10))[month]
    return effect - effect.mean()


def _estimate(given: Milk, tests: pd.DataFrame, fitted: Sequence[int], free: int) -> Milk:
    """Fit the curves of the groups `fitted`, and the first `free` entries of the spread."""
    cow, time, group = (tests[name].to_numpy() for name in ("cow", "time", "group"))
    days = tests["days_in_milk"].to_numpy()
    basis = np.array([np.ones_like(days), np.log(days), -days])
    lactations = np.arange(1, 4)
    a, b, c = (
        biology.by_lactation(x, lactations) for x in (given.wood_a, given.wood_b, given.wood_c)
    )
    curves = np.column_stack([np.log(a), b, c])
    deviation, curve = _deviations(_with_curves(given, curves), tests)
    curves[:, 0] += np.log1p(deviation.sum() / curve.sum())
    spread = np.array([getattr(given, name) for name in _SPREAD])

    def deviance(values: Floats, deviation: Floats) -> float:
        covariance = Covariance(cow, time, [*values, *spread[free:]])
        misfit = float(deviation @ covariance.solve(deviation))
        return (covariance.log_determinant + misfit) / len(cow)

    for round_ in range(_ROUNDS):
        deviation, curve = _deviations(_with_curves(given, curves), tests)
        deviation -= _herd_effect(deviation, tests)
        # The variation hardly moves once the curves are close.
        if free and round_ in (2, 5):
            bounds = _SPREAD_BOUNDS[:free]
            spread[:free] = minimize(deviance, spread[:free], (deviation,), bounds=bounds).x
        slopes = np.concatenate([basis * curve * (group == g) for g in fitted])
        # Weighting by the autocorrelation would fit the monthly changes and miss the level,
        # since no herd follows Wood's curve exactly.
        covariance = Covariance(cow, time, [*spread[:3], 0.0])
        weighted = np.array([covariance.solve(slope) for slope in slopes])
        before = curves.copy()
        curves[fitted] = _bounded_step(curves[fitted], weighted @ slopes.T, weighted @ deviation)
        if round_ > 5 and np.abs((curves - before) * [1, 5, 300]).max() < 1e-5:
            break
    else:
        warnings.warn("the lactation curves did not settle", gi.ConvergenceWarning, stacklevel=2)

    milk = _with_curves(given, curves)
    values = {name: [float(f"{x:.5g}") for x in getattr(milk, name)] for name in _WOOD}
    spreads = dict(zip(_SPREAD, spread.round(4).tolist(), strict=True))
    return Milk.model_validate(given.model_dump() | values | spreads | {"level": 1.0})


def _bounded_step(curves: Floats, normal: Floats, right: Floats) -> Floats:
    """One Gauss-Newton step that keeps the curves within the parameters' ranges."""
    root = np.linalg.cholesky(normal).T
    lower, upper = ((np.array(bound) - curves).ravel() for bound in _CURVE_BOUNDS)
    step = lsq_linear(root, np.linalg.solve(root.T, right), (lower, upper), method="bvls").x
    return np.clip(curves + step.reshape(curves.shape), *_CURVE_BOUNDS)


def _report(
    parameters: DairyParameters,
    records: Records,
    tests: pd.DataFrame,
    notes: list[str],
    spread_fitted: bool,
) -> Report:
    milk = parameters.milk
    lactations, days = np.arange(1, 4), np.arange(1, 306)
    daily = biology.curve(milk, lactations[:, None], days)
    curves = pd.DataFrame(
        {"lactation": _GROUPS, "test_days": np.bincount(tests["group"], minlength=3)}
        | {name: getattr(milk, name) for name in _WOOD}
        | {"peak_day": days[daily.argmax(axis=1)], "peak_milk": daily.max(axis=1)}
        | {"milk_305_days": daily.sum(axis=1)}
    )
    deviation, curve = _deviations(milk, tests)
    expected = curve * biology.mean_yield(milk, tests["lactation"].to_numpy()) - tests["drop"]
    means = (
        tests.assign(recorded=tests["milk"], fitted=expected)
        .groupby(["group", tests["days_in_milk"] // 20])
        .agg({"days_in_milk": "mean", "recorded": "mean", "fitted": "mean"})
        .melt("days_in_milk", var_name="series", value_name="milk", ignore_index=False)
    )
    names = np.array(_GROUPS)[means.index.get_level_values("group")]
    means["series"] = "lactation " + names + ", " + means["series"]

    if "test_date" in tests:
        recent = (tests["test_date"] > tests["test_date"].max() - pd.Timedelta(days=365)).to_numpy()
        level = 1 + deviation[recent].sum() / curve[recent].sum() if recent.any() else 1.0
        if abs(level - 1) > 0.03:
            notes.append(
                "The curves are the mean of the whole file. Its last year lies at "
                f"{level:.0%} of them: set milk.level={level:.2f} for a herd list of that year."
            )
    total = milk.permanent_sd**2 + milk.passing_sd**2 + milk.test_day_sd**2
    share = milk.permanent_sd**2 / total
    summary = {"test_days": len(tests), "cows": int(tests["cow"].nunique())}
    unit, per_kg = in_all = records.shown("milk", "kg")
    yields = "{:,.0f}, {:,.0f} and {:,.0f}".format(*per_kg * daily.sum(axis=1))
    headline = f"305-day yields are {yields} {unit} in lactations 1, 2 and later"
    if spread_fitted:
        headline += f"; {share:.0%} of the variation between test days is permanent"
    return Report(
        headline=headline + ".",
        summary=summary
        | {name: getattr(milk, name) for name in _SPREAD}
        | {"permanent_share": share},
        tables={"curves": curves},
        charts={
            "curves": Chart(
                "Recorded and fitted yield",
                means.reset_index(drop=True),
                x="days_in_milk",
                y="milk",
                by="series",
                x_label="Days in milk",
                y_label="Milk (kg/day)",
            )
        },
        units=dict.fromkeys(_SPREAD[:3], "share of mean yield")
        | {"persistence": "a month", "peak_milk": "kg/day", "milk_305_days": "kg"},
        notes=tuple(notes),
        parameters=parameters,
        display=dict.fromkeys(("milk", "peak_milk"), records.shown("milk", "kg/day"))
        | {"milk_305_days": in_all},
    )
