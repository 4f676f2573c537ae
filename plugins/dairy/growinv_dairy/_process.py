"""The life of a stall as a hierarchic Markov process (Kristensen 1993, section 3).

A stage is a month of a lactation; its states are pregnancy x yield state. Every action lasts one
month. "replace" sells the cow at its start and a heifer calves in her place, so it carries that
heifer's first month. After an involuntary exit, the heifer calves at the start of the next month.

Quantities, each the expectation over the month:

    milk, feed, carcass    kg sold, kg of dry matter eaten, kg of live weight paid for
    inseminations          services
    calvings               a heifer's first calving included
    heifer_calves          born alive
    replacements           heifers that enter, for any reason
    involuntary_exits      forced culls, deaths, and cows that reach the model's last month
    mastitis_cases         with mastitis only
    milk_premium           with seasons only: milk x (the month's price factor - 1)
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp

import growinv as gi
from growinv.plugin import require_memory

from . import _biology as biology
from ._belief import YieldBeliefs
from ._biology import GESTATION, MONTH, Floats, Integers
from ._classes import YieldClasses
from ._economics import rewards
from ._parameters import DairyParameters
from ._yields import Step, Yields

ACTIONS = ("keep", "inseminate", "replace")
KEEP, INSEMINATE, REPLACE = range(3)
_BYTES_PER_STATE = 900  # the peak of a full solve is about 600, and more with beliefs

Quantities = dict[str, Any]


@dataclass(frozen=True, eq=False)
class CowProcess:
    """The process, and where a cow stands in it.

    `first[season, lactation, month, pregnancy]` is the first of her yield states, or -1. The
    season is her month of calving, from 0, and is always 0 without seasons.
    """

    parameters: DairyParameters
    mdp: gi.MDP
    yields: Yields
    first: Integers


def build(parameters: DairyParameters) -> CowProcess:
    """The process with the rewards of `parameters`."""
    return _Builder(parameters).build()


def _with_yield(pregnancy: Floats, tested: Any, step: Step) -> Any:
    """Pregnancy and yield move independently, but only the columns `tested` bring a test day."""
    if tested.all() or step.untested is step.transition:
        return pregnancy, step.transition
    milking = sp.kron(pregnancy * tested, step.transition, format="csr")
    return milking + sp.kron(pregnancy * ~tested, step.untested, format="csr")


class _Builder:
    def __init__(self, parameters: DairyParameters) -> None:
        self.parameters = parameters
        self.breeding = biology.breeding_months(parameters.reproduction)
        self.n_months = self.breeding[-1] + GESTATION
        self.n_seasons = 12 if parameters.season.enabled else 1
        self.n_lactations = parameters.resolution.lactations
        positions = self.n_months + len(self.breeding) * (GESTATION - 1)
        kind: type[Yields] = YieldBeliefs if parameters.yield_model == "belief" else YieldClasses
        n_states = self.n_seasons * self.n_lactations * positions * kind.size(parameters)
        require_memory(n_states * _BYTES_PER_STATE, f"a dairy model of {n_states:,} states")
        self.yields = kind(parameters)

        # By lactation (row 0 is unused) and month.
        lactations = np.maximum(np.arange(self.n_lactations + 1), 1)
        days = (np.arange(self.n_months)[:, None] + (np.arange(30) + 0.5) / 30) * MONTH
        self.curve = biology.curve(parameters.milk, lactations[:, None, None], days).mean(axis=2)
        self.scale = biology.mean_yield(parameters.milk, lactations)
        self.weight = biology.weight(parameters.body, lactations[:, None], np.arange(self.n_months))
        self.risks = [biology.exit_risks(parameters.culling, n, self.n_months) for n in lactations]
        # By months pregnant.
        self.drop = biology.pregnancy_drop(parameters.milk, (np.arange(GESTATION) + 0.5) * MONTH)
        self.milking = np.arange(GESTATION) < biology.months(parameters.reproduction.dry_off)

    def pregnancies(self, lactation: int, month: int) -> list[int]:
        """The months pregnant that are possible; 0 is open. The last lactation has no breeding."""
        bred = self.breeding if lactation < self.n_lactations else ()
        return [0, *(p for p in range(1, GESTATION) if month - p in bred)]

    def build(self) -> CowProcess:
        hierarchy = gi.Hierarchy(actions=ACTIONS)
        # By calendar month: a heifer calves now; the month after she took the place of a cow.
        self.fresh = [hierarchy.chance() for _ in range(self.n_seasons)]
        self.swapped = [hierarchy.chance() for _ in range(self.n_seasons)]
        self.stages = {}
        first = np.full((self.n_seasons, self.n_lactations + 1, self.n_months, GESTATION), -1)
        n_states = 0
        for lactation, season in product(range(1, self.n_lactations + 1), range(self.n_seasons)):
            seasonal = {"calving_month": season + 1} if self.n_seasons > 1 else {}
            cows = hierarchy.subprocess(lactation=lactation, **seasonal)
            for month in range(self.n_months):
                step = self.yields.step(lactation, month)
                pregnancies, size = self.pregnancies(lactation, month), len(step.deviation)
                count = len(pregnancies)
                self.stages[season, lactation, month] = cows.stage(
                    count * size,
                    month_in_milk=month,
                    months_pregnant=np.repeat(pregnancies, size),
                    **{name: np.tile(label, count) for name, label in step.labels.items()},
                )
                first[season, lactation, month, pregnancies] = n_states + size * np.arange(count)
                n_states += count * size

        start, step = self.yields.start, self.yields.step(1, 0)
        self.heifer_month = []
        for season in range(self.n_seasons):
            self.fresh[season].lead({self.stages[season, 1, 0]: start})
            stays, then = self.staying(1, 0), self.fresh[(season + 1) % self.n_seasons]
            second = self.stages[season, 1, 1]
            self.swapped[season].lead({second: stays * start @ step.transition, then: 1 - stays})
            quantities = self.month_kept(season, 1, 0, step)
            self.heifer_month.append({k: float((x * start).sum()) for k, x in quantities.items()})
        for key in self.stages:
            self.add_actions(*key)
        mdp = hierarchy.build()
        return CowProcess(
            self.parameters, mdp.with_rewards(rewards(self.parameters, mdp)), self.yields, first
        )

    def in_season(self, factors: tuple[float, ...], season: int, month: int) -> float:
        return factors[(season + month) % 12] if self.n_seasons > 1 else 1.0

    def staying(self, lactation: int, month: int) -> float:
        forced, death = self.risks[lactation]
        return 1 - forced[month] - death[month]

    def calving(self, lactation: int, month: int) -> float:
        """The chance that a cow in her last month of pregnancy calves."""
        return self.staying(lactation, month) * (
            1 - self.parameters.reproduction.pregnancy_loss[-1]
        )

    def month_kept(self, season: int, lactation: int, month: int, step: Step) -> Quantities:
        """The quantities of keeping a cow, for each state of the stage."""
        parameters, body = self.parameters, self.parameters.body
        pregnancies, size = np.array(self.pregnancies(lactation, month)), len(step.deviation)
        weight, stays = self.weight[lactation, month], self.staying(lactation, month)
        days = MONTH * (1 + stays) / 2  # exits happen in mid-month
        milking = self.milking[pregnancies]

        daily = self.curve[lactation, month] + self.scale[lactation] * step.deviation
        paid_days = days * milking * self.in_season(parameters.season.milk, season, month)
        milk = (np.maximum(daily - self.drop[pregnancies, None], 0) * paid_days[:, None]).ravel()
        upkeep = np.where(milking, body.feed_for_upkeep * weight**0.75, body.feed_when_dry * weight)

        recalvings = (pregnancies == GESTATION - 1) * self.calving(lactation, month)
        too_late = (stays - recalvings) * (month == self.n_months - 1)
        exits = 1 - stays + too_late
        sold = too_late + parameters.culling.involuntary_value * self.risks[lactation][0][month]
        sold *= parameters.culling.sale_value
        exits, calvings, carcass, upkeep = np.repeat(
            [exits, exits + recalvings, weight * sold, days * upkeep], size, axis=1
        )
        quantities = {
            "milk": milk,
            "feed": upkeep + body.feed_per_milk * milk,
            "carcass": carcass,
            "inseminations": 0.0,
            "calvings": calvings,
            "heifer_calves": calvings * parameters.reproduction.heifer_calves,
            "replacements": exits,
            "involuntary_exits": exits,
        }
        if step.cases is not None:
            quantities["mastitis_cases"] = np.tile(stays * step.cases, len(pregnancies))
        if self.n_seasons > 1:
            premium = self.in_season(parameters.season.milk_price, season, month) - 1
            quantities["milk_premium"] = premium * milk
        return quantities

    def add_actions(self, season: int, lactation: int, month: int) -> None:
        reproduction = self.parameters.reproduction
        stage, step = self.stages[season, lactation, month], self.yields.step(lactation, month)
        now, then = (season + month) % self.n_seasons, (season + month + 1) % self.n_seasons
        pregnancies, stays = self.pregnancies(lactation, month), self.staying(lactation, month)

        kept = self.month_kept(season, lactation, month, step)
        to: dict[Any, Any] = {self.fresh[then]: kept["involuntary_exits"]}
        if pregnancies[-1] == GESTATION - 1:
            due = np.zeros((len(pregnancies), 1))
            due[-1] = self.calving(lactation, month)
            to[self.stages[then, lactation + 1, 0]] = due, step.untested
        if month + 1 < self.n_months:
            following = self.stages[season, lactation, month + 1]
            ahead = self.pregnancies(lactation, month + 1)
            carried = stays * self.carrying(pregnancies, ahead)
            to[following] = _with_yield(carried, self.milking[ahead], step)
        stage.action("keep", 0.0, to=to, quantities=kept)

        if month in self.breeding and lactation < self.n_lactations:
            fertility = self.in_season(self.parameters.season.conception, season, month)
            pregnant, services = biology.breeding(reproduction, month, fertility)
            bred = np.zeros_like(carried)
            bred[0, :2] = stays * (1 - pregnant), stays * pregnant
            stage.action(
                "inseminate",
                0.0,
                to={following: (bred, step.transition), self.fresh[then]: 1 - stays},
                quantities=kept | {"inseminations": services},
                where=np.arange(len(kept["milk"])) < len(step.deviation),
            )

        heifer = dict(self.heifer_month[now])
        heifer["carcass"] += self.parameters.culling.sale_value * self.weight[lactation, month]
        heifer["replacements"] += 1
        heifer["calvings"] += 1
        heifer["heifer_calves"] += reproduction.heifer_calves
        stage.action("replace", 0.0, to={self.swapped[now]: 1.0}, quantities=heifer)

    def carrying(self, pregnancies: list[int], following: list[int]) -> Floats:
        """From this month's pregnancies to the next month's, without a service or a calving."""
        matrix = np.zeros((len(pregnancies), len(following)))
        for row, pregnancy in enumerate(pregnancies):
            loss = self.parameters.reproduction.pregnancy_loss[pregnancy] if pregnancy else 1.0
            matrix[row, 0] = loss
            if 0 < pregnancy < GESTATION - 1:
                matrix[row, following.index(pregnancy + 1)] = 1 - loss
        return matrix
