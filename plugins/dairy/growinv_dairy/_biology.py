"""The average cow: her milk, weight, feed, fertility and risks. Arguments broadcast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from growinv.plugin import Floats

from ._parameters import Body, Culling, DairyParameters, Milk, Reproduction

Integers = NDArray[np.intp]

MONTH = 365.25 / 12  # days
GESTATION = 9  # months
GESTATION_DAYS = 280
LAST_THIRD = 2 * GESTATION_DAYS / 3  # days pregnant
USUAL_INTERVAL = 13  # months between calvings, where a cow's own are not known
_CYCLE = 21  # days between heats
_DRYING = 75  # days before dry-off over which a yield comes to say nothing
_STILL_MILKED = (-40, 50, 90), (1, 0.18, 0)  # days from dry-off; the share of cows in calf
_PRIME = 5  # the last lactation before ageing sets in


def months(days: float) -> int:
    """The nearest whole number of months."""
    return round(days / MONTH)


def by_lactation(values: Sequence[float], lactation: ArrayLike) -> Floats:
    """Each lactation's entry; the last one serves all older cows."""
    return np.asarray(values, float)[np.minimum(lactation, len(values)) - 1]


def curve(milk: Milk, lactation: ArrayLike, days: ArrayLike) -> Floats:
    """Wood's curve: kg a day of an average open cow."""
    a, b, c = (by_lactation(x, lactation) for x in (milk.wood_a, milk.wood_b, milk.wood_c))
    age = (1 - milk.ageing) ** np.maximum(np.subtract(lactation, _PRIME), 0)
    t = np.maximum(days, 1.0)
    return milk.level * age * a * t**b * np.exp(-c * t)


def mean_yield(milk: Milk, lactation: ArrayLike) -> Floats:
    """Mean kg a day over 305 days. A cow's deviation from the curve is a share of this."""
    every = np.arange(1, np.max(lactation, initial=1) + 1)
    return curve(milk, every[:, None], np.arange(1, 306)).mean(axis=1)[np.subtract(lactation, 1)]


def pregnancy_drop(milk: Milk, days_pregnant: ArrayLike) -> Floats:
    """Kg a day lost to pregnancy."""
    return milk.pregnancy_effect * np.maximum(np.divide(days_pregnant, 7) - 18, 0) / (29 - 18)


def energy_factor(fat: Any = 4.0, protein: Any = 3.4) -> Any:
    """Kg of energy-corrected milk in a kg with so many per cent. It is 1 at the defaults."""
    return 0.122 * fat + 0.077 * protein + 0.249


def telling(reproduction: Reproduction, days_pregnant: Floats) -> Floats:
    """How much a yield says of a cow in calf, from 1 to 0: farms taper cows off."""
    return np.clip((reproduction.dry_off - days_pregnant) / _DRYING, 0, 1)


def weight(body: Body, lactation: ArrayLike, month: ArrayLike) -> Floats:
    """Live weight in kg: she grows through the first year of her first two lactations."""
    grown = np.minimum((np.subtract(lactation, 1) + np.minimum(np.divide(month, 12), 1)) / 2, 1)
    return body.mature_weight * (1 - (1 - body.first_calving_weight) * (1 - grown) ** 2)


def breeding_months(reproduction: Reproduction) -> range:
    """The months after calving in which a cow may be inseminated."""
    first, last = reproduction.first_insemination, reproduction.last_insemination
    return range(months(first), months(last) + 1)


def _conception(reproduction: Reproduction, month: ArrayLike, season: float = 1.0) -> Floats:
    """The chance that one service holds, so many months after calving."""
    heats = np.subtract(month, breeding_months(reproduction).start) * MONTH / _CYCLE
    earlier = np.maximum(heats, 0) * reproduction.heat_detection
    rate = reproduction.conception - reproduction.conception_decline * earlier
    return np.clip(season * rate, 0.01, 1.0)


def breeding(reproduction: Reproduction, month: int, season: float = 1.0) -> tuple[float, float]:
    """A month of inseminating: the chance that she ends it pregnant, and the services used."""
    rate = float(_conception(reproduction, month, season))
    conceived = 1 - (1 - reproduction.heat_detection * rate) ** (MONTH / _CYCLE)
    return conceived * (1 - reproduction.pregnancy_loss[0]), conceived / rate


def holding(reproduction: Reproduction, served: Floats, since: Floats, milked: Floats) -> Floats:
    """The chance that a cow is in calf, `since` days after her last service at `served` days.

    By Bayes' rule: had it failed, or had she lost the calf, each heat since then might have brought
    another service. She was last seen in milk `milked` days after it.
    """
    day = np.arange(GESTATION_DAYS + 1)
    kept = np.cumprod(np.append(1, np.subtract(1, reproduction.pregnancy_loss)))
    carrying = np.interp(day, np.arange(GESTATION + 1) * MONTH, kept)
    missed = (1 - reproduction.heat_detection) ** (np.maximum(day - _CYCLE / 2, 0) / _CYCLE)
    unserved = reproduction.not_served_again + (1 - reproduction.not_served_again) * missed
    lost_unseen = np.convolve(-np.diff(carrying, prepend=1), unserved)[: len(day)]

    rate = _conception(reproduction, served / MONTH)
    carrying, lost_unseen, unserved = (
        np.interp(since, day, x) for x in (carrying, lost_unseen, unserved)
    )
    empty = rate * lost_unseen + (1 - rate) * unserved
    not_dry = np.interp(milked - reproduction.dry_off, *_STILL_MILKED)
    return not_dry * rate * carrying / np.maximum(rate * carrying + empty, 1e-12)


def _usual_course(reproduction: Reproduction) -> tuple[Integers, Floats, float]:
    """The breeding months, the share of cows that conceive in each, and the share that never do."""
    bred = np.array(breeding_months(reproduction))
    chance = np.array([breeding(reproduction, month)[0] for month in bred])
    still_open = np.cumprod(np.append(1, 1 - chance))
    return bred, still_open[:-1] * chance, still_open[-1]


def usual_pregnancies(reproduction: Reproduction, n_months: int) -> Floats:
    """Shares of the cows in milk, by month and by months pregnant, for records that do not say."""
    bred, conceiving, _ = _usual_course(reproduction)
    shares = np.zeros((n_months, GESTATION))
    for pregnancy in range(1, months(reproduction.dry_off)):
        shares[bred + pregnancy, pregnancy] = conceiving
    shares[:, 0] = 1 - (conceiving * (bred < np.arange(n_months)[:, None])).sum(axis=1)
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)


def usual_pregnancy_drop(parameters: DairyParameters, days: Floats) -> Floats:
    """The mean loss to pregnancy among cows still in milk, for records that do not give it."""
    bred, conceiving, never = _usual_course(parameters.reproduction)
    grid = np.arange((bred[-1] + GESTATION) * MONTH)
    pregnant = grid[:, None] - bred * MONTH
    share = conceiving * (pregnant < parameters.reproduction.dry_off)
    drop = (share * pregnancy_drop(parameters.milk, pregnant)).sum(axis=1)
    return np.interp(days, grid, drop / np.maximum(share.sum(axis=1) + never, 1e-9))


def gaps(lactation: Integers, days: Floats) -> Floats:
    """Months since the record before, for a cow's records in order; 0 for the first.

    A calving comes at the usual interval, or a dry period after the last record if that is later.
    """
    step = np.diff(days, prepend=days[:1]) / MONTH
    calvings = np.diff(lactation, prepend=lactation[:1])
    return np.where(calvings, np.maximum(calvings * USUAL_INTERVAL + step, 2 + days / MONTH), step)


def exit_risks(culling: Culling, lactation: int, n_months: int) -> tuple[Floats, Floats]:
    """The chances of a forced cull and of death in each month, for a cow alive at its start."""
    days = np.array([0, *culling.timing_days])
    edges = np.arange(n_months + 1) * MONTH

    def hazard(risk: Floats, timing: Sequence[float]) -> Floats:
        total = -np.log1p(-risk * np.array([0, *timing]))
        last_rate = (total[-1] - total[-2]) / (days[-1] - days[-2])
        beyond = last_rate * np.maximum(edges - days[-1], 0)
        return -np.expm1(-np.diff(np.interp(edges, days, total) + beyond))

    forced = culling.involuntary_share * by_lactation(culling.risk, lactation)
    death = hazard(by_lactation(culling.death_risk, lactation), culling.death_timing)
    return (1 - death) * hazard(forced, culling.cull_timing), death
