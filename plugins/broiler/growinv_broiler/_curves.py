"""Weight, feed and quality against age, and what they come to per bird placed."""

import numpy as np

from growinv import ModelError
from growinv.plugin import Floats

from ._parameters import Feed, FlockParameters, Growth, Quality, Table

# Points a day. Whole days are among them, and so are exact.
FINE = 8


def gompertz(age: Floats, limit: float, rate: float, inflection: float) -> Floats:
    return limit * np.exp(-np.exp(np.minimum(rate * (inflection - age), 50)))


def gompertz_from_zero(age: Floats, *coefficients: float) -> Floats:
    return gompertz(age, *coefficients) - gompertz(np.zeros(1), *coefficients)


def hochman_lee(age: Floats, scale: float, growth: float, maintenance: float = 0.0) -> Floats:
    """Equations (4) and (5.1)."""
    return scale * age**maintenance * np.exp(-growth / np.maximum(age, 1e-9))


def _interpolate(name: str, table: Table, age: Floats, first: float) -> Floats:
    """A spline, or where that would overshoot a cubic that keeps the table's shape."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    ages, values = table.ages, table.values
    if len(ages) < 2:
        raise ModelError(
            f"{name}.curve is 'table', so {name}.ages and {name}.values need 2 or more"
        )
    if name == "feed" and ages[0] > 0:
        ages, values = (0.0, *ages), (0.0, *values)
    if ages[0] > first or ages[-1] < age[-1]:
        raise ModelError(
            f"{name}.ages covers days {ages[0]:g} to {ages[-1]:g}, but days {first:g} to "
            f"{age[-1]:g} are needed; extend the table, or change first_age and last_age"
        )
    smooth = CubicSpline(ages, values)
    if name == "quality" or len(smooth.derivative().roots(extrapolate=False)):
        return PchipInterpolator(ages, values)(age)
    return smooth(age)


def growth_curve(name: str, curve: Growth, age: Floats, first: float = 0.0) -> Floats:
    """Weight or cumulative feed at rising ages. A table must reach back to `first`."""
    if curve.curve == "table":
        return _interpolate(name, curve, age, first)
    if curve.curve == "hochman-lee":
        return hochman_lee(age, curve.scale, curve.growth, getattr(curve, "maintenance", 0.0))
    form = gompertz_from_zero if isinstance(curve, Feed) else gompertz
    return form(age, curve.limit, curve.rate, curve.inflection)


def _quality(curve: Quality, age: Floats) -> Floats:
    if curve.curve == "table":
        return _interpolate("quality", curve, age, age[0])
    if curve.curve == "flat":
        return np.ones_like(age)
    return age / curve.peak_age * np.exp(1 - age / curve.peak_age)  # equation (20)


class Flock:
    """Amounts per bird placed, at `FINE` points a day.

    `eaten` runs from the start age, and includes feed before it and the feed of birds that died.
    `age`, `weight`, `feed` and `saleable` run over the ages of sale; `feed` is a survivor's.
    """

    def __init__(self, p: FlockParameters) -> None:
        age = np.arange(p.start_age * FINE, p.last_age * FINE + 1) / FINE
        hazard = -np.log1p(-p.mortality) / 7
        alive = np.exp(-hazard * (age - p.start_age))
        feed = growth_curve("feed", p.feed, age)
        dying = hazard * alive * feed
        self.eaten = alive * feed + (dying.cumsum() - (dying + dying[0]) / 2) / FINE

        self.selling = slice((p.first_age - p.start_age) * FINE, None)
        self.age, self.feed = age[self.selling], feed[self.selling]
        self.weight = growth_curve("weight", p.weight, self.age, p.first_age)
        self.saleable = alive[self.selling] * self.weight * _quality(p.quality, self.age)
        if self.saleable.min() < 1e-6:
            raise ModelError(
                f"the weight and quality curves leave nothing to sell at day "
                f"{self.age[self.saleable.argmin()]:.0f}; check them, first_age and last_age"
            )


def curve_notes(p: FlockParameters) -> list[str]:
    tables = (
        ("weight", p.weight, 50, "kg"),
        ("feed", p.feed, 200, "kg"),
        ("quality", p.quality, 5, "shares of 1"),
    )
    notes = [
        f"{name}.values reach {max(table.values):,g} and are taken as {unit}: check their unit."
        for name, table, most, unit in tables
        if max(table.values, default=0) > most
    ]
    return notes + [
        f"The {name} curve rests on records up to day {curve.known_to:g}, and is extrapolated to "
        f"day {p.last_age}."
        for name, curve in (("weight", p.weight), ("feed", p.feed))
        if curve.curve != "table" and curve.known_to < p.last_age
    ]
