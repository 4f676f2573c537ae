"""Sows with hidden true effects, managed on their litters alone.

The accounts are kept event by event, apart from the decision process, and so they check it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from growinv.plugin import Chart, Floats, Report, require_memory, track

from ._litters import Integers
from ._notes import cautions
from ._parameters import SowParameters, by_parity
from ._policy import best_policy, matings_left
from ._process import YEAR, daily_interest, yearly_worth
from ._rules import fixed_parity, last_litter
from ._solve import PER_YEAR, POLICIES, UNITS

_SHOWN_SOWS = 1000


@dataclass(frozen=True, eq=False)
class Fates:
    """What each sow would do if she were never culled. Every policy meets the same fates."""

    permanent: Floats
    born_alive: Floats
    matings: Floats
    weanings: Floats


def draw(p: SowParameters, seed: int) -> Fates:
    rng, litter, shape = np.random.default_rng(seed), p.litter, (p.simulated_sows, p.max_parity)
    require_memory(8 * shape[0] * (shape[1] * (p.reproduction.max_matings + 6) + 60), "simulate")
    permanent = rng.normal(0, np.sqrt(litter.permanent_variance), shape[0])
    passing = rng.normal(0, np.sqrt(litter.passing_variance), shape)
    fading = litter.autocorrelation
    for t in range(1, p.max_parity):
        passing[:, t] = fading * passing[:, t - 1] + np.sqrt(1 - fading**2) * passing[:, t]
    expected = by_parity(litter.means, p.max_parity) + permanent[:, None] + passing
    born_alive = rng.normal(expected, np.sqrt(litter.residual_variance)).round().clip(0)
    matings = rng.random((p.max_parity, p.reproduction.max_matings, shape[0]))
    return Fates(permanent, born_alive, matings, rng.random(shape[::-1]))


class Lives:
    """Each sow's present value, days in the herd and litters, where `allowed(litters, parity)`
    says how many matings she gets."""

    def __init__(
        self, p: SowParameters, fates: Fates, allowed: Callable[[Floats, int], Integers]
    ) -> None:
        self._p, self._interest, count = p, daily_interest(p), len(fates.permanent)
        self.value, self.days = np.full(count, -float(p.gilt_price)), np.zeros(count)
        self.litters, self.piglets = np.zeros(count, int), np.zeros(count)
        sows = np.arange(count)
        self._feed(sows, p.reproduction.gilt_days)
        for parity in range(p.max_parity):
            if len(sows):
                sows = self._mate(sows, parity, allowed(fates.born_alive[sows], parity), fates)
                sows = self._rear(sows, parity, fates)
        self._sell(sows, p.max_parity)

    def yearly(self) -> tuple[float, Floats]:
        """The worth per year, and each sow's part in its sampling error."""
        years = self.days * exprel(-self._interest * self.days) / YEAR
        worth = self.value.sum() / years.sum()
        return float(worth), (self.value - worth * years) / years.mean()

    def _earn(self, sows: Integers, amount: ArrayLike) -> None:
        self.value[sows] += np.exp(-self._interest * self.days[sows]) * np.asarray(amount)

    def _feed(self, sows: Integers, days: float, extra: Floats | float = 0.0) -> None:
        daily = self._p.feed_price * (self._p.feed.sow + extra)
        self._earn(sows, -daily * days * exprel(-self._interest * days))
        self.days[sows] += days

    def _sell(self, sows: Integers, parity: int, unsold: float = 0.0) -> None:
        self._earn(sows, (1 - unsold) * self._p.slaughter_price * _at(self._p.weights, parity))

    def _mate(self, sows: Integers, parity: int, allowed: Integers, fates: Fates) -> Integers:
        p, cycle, pregnant = self._p, self._p.reproduction, []
        for returns in range(cycle.max_matings):
            mated: NDArray[np.bool_] = allowed > returns
            self._sell(sows[~mated], parity)
            sows, allowed = sows[mated], allowed[mated]
            self._earn(sows, -p.mating_cost)
            wait = cycle.weaning_to_mating if parity and not returns else 0
            self._feed(sows, cycle.return_days + wait)
            luck = fates.matings[parity, returns, sows]
            holds = luck < _at(cycle.farrowing_rate, parity) * cycle.remating_factor**returns
            lost = ~holds & (1 - luck <= _at(p.involuntary.after_mating, parity))
            pregnant.append(sows[holds])
            self._sell(sows[lost], parity, p.involuntary.unsold)
            sows, allowed = sows[~holds & ~lost], allowed[~holds & ~lost]
        self._sell(sows, parity)
        return np.concatenate(pregnant)

    def _rear(self, sows: Integers, parity: int, fates: Fates) -> Integers:
        p, cycle = self._p, self._p.reproduction
        weaned = fates.born_alive[sows, parity] * (1 - _at(p.litter.mortality, parity))
        self._feed(sows, cycle.gestation_days - cycle.return_days)
        self._feed(sows, cycle.suckling_days, p.feed.per_piglet * weaned)
        self._earn(sows, p.piglet_price * weaned)
        self.litters[sows] += 1
        self.piglets[sows] += weaned
        lost = fates.weanings[parity, sows] < _at(p.involuntary.after_farrowing, parity)
        self._sell(sows[lost], parity + 1, p.involuntary.unsold)
        return sows[~lost]


def _at(values: tuple[float, ...], index: int) -> float:
    return float(by_parity(values, index + 1)[index])


def simulate(p: SowParameters, seed: int) -> Report:
    fates, policy, fixed = draw(p, seed), best_policy(p), fixed_parity(p)
    last = last_litter(p, fixed)

    def on_record(born_alive: Floats, litters: int) -> Integers:
        parity = np.full(len(born_alive), litters)
        return matings_left(policy.values(born_alive, parity), parity)

    deciders = (on_record, last.allowed, fixed.allowed)
    herds = [Lives(p, fates, allowed) for allowed in track(deciders, "Simulating policies")]
    computed = [yearly_worth(p, each.solution) for each in (policy, last, fixed)]
    best, best_errors = herds[0].yearly()
    rows = []
    for name, lives, expected in zip(POLICIES, herds, computed, strict=True):
        worth, errors = lives.yearly()
        rows.append(
            {
                "policy": name,
                "worth_per_year": worth,
                "worth_error": errors.std() / np.sqrt(len(errors)),
                "computed_worth": expected,
                "shortfall": best - worth,
                "shortfall_error": (best_errors - errors).std() / np.sqrt(len(errors)),
                "computed_shortfall": computed[0] - expected,
                "litters_per_year": YEAR * lives.litters.sum() / lives.days.sum(),
                "piglets_per_year": YEAR * lives.piglets.sum() / lives.days.sum(),
            }
        )
    policies = pd.DataFrame(rows)
    sow, litter = np.nonzero(np.arange(p.max_parity) < herds[0].litters[:_SHOWN_SOWS, None])
    litters = pd.DataFrame(
        {
            "sow": sow + 1,
            "parity": litter + 1,
            "born_alive": fates.born_alive[sow, litter].astype(int),
            "true_potential": fates.permanent[sow],
        }
    )
    money = ("worth_error", "computed_worth", "shortfall_error", "computed_shortfall")
    chart = Chart(
        "What the whole record gains over simpler rules",
        policies[1:].rename(columns={"shortfall": "simulated", "computed_shortfall": "computed"}),
        x="policy",
        y=("simulated", "computed"),
        kind="bar",
        x_label="Rule",
        y_label="Gain per sow-year",
    )
    return Report(
        headline=(
            f"{p.simulated_sows:,} simulated sows earn {best:,.2f} a sow-year (standard error "
            f"{rows[0]['worth_error']:.2f}), against {computed[0]:,.2f} computed."
        ),
        summary={
            **{name: rows[0][name] for name in ("worth_per_year", "worth_error", "computed_worth")},
            "gain_over_last_litter": rows[1]["shortfall"],
            "gain_over_fixed_parity": rows[2]["shortfall"],
        },
        tables={"policies": policies, "litters": litters},
        charts={"gain": chart},
        units=UNITS | dict.fromkeys(money, PER_YEAR),
        notes=(
            "Errors are standard errors. Every policy is run on the same sows.",
            f"The litters are synthetic: up to {_SHOWN_SOWS:,} sows under the best policy.",
            *cautions(p, policy),
        ),
        problem=policy.process.mdp,
        solution=policy.solution,
    )
