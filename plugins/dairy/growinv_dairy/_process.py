"""The life of a stall as a hierarchic Markov process (Kristensen 1993, section 3).

A state is a position (the month of a lactation, and months pregnant) x a yield state. Every action
lasts one month. "replace" sells the cow at its start and a heifer calves in her place, so it
carries that heifer's first month. After an involuntary exit, the heifer calves at the start of the
next month.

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
from functools import partial
from itertools import groupby, product
from typing import Any

import numpy as np
import scipy.sparse as sp

import growinv as gi
from growinv.plugin import Floats, require_memory

from . import _biology as biology
from ._belief import YieldBeliefs
from ._biology import GESTATION, MONTH, Integers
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


@dataclass(frozen=True, eq=False)
class _Run:
    """Months of one lactation that share their yield `step`, and so are built as one `stage`.

    `month` and `pregnancy` have an entry for each of its positions.
    """

    stage: Any
    season: int
    lactation: int
    step: Step
    month: Integers
    pregnancy: Integers

    def per_state(self, per_position: Any) -> Floats:
        return np.repeat(per_position, len(self.step.deviation))


class _Moves:
    """Where a run's positions lead. Position and yield move independently, so the probabilities
    are Kronecker products; but only a position in milk begins with a test day."""

    def __init__(self, run: _Run) -> None:
        self.run = run
        self.outer: dict[Any, Floats] = {}  # by target: untested or tested, from, to
        self.chances: dict[Any, Any] = {}

    def add(self, row: int, target: _Run, position: int, chance: float, tested: bool) -> None:
        if target not in self.outer:
            self.outer[target] = np.zeros((2, len(self.run.month), len(target.month)))
        self.outer[target][int(tested), row, position] += chance

    def renew(self, nodes: list[Any], calendar: Integers, chances: Floats) -> None:
        """Lead each position to the chance node of its calendar month."""
        every_yield = np.ones((len(self.run.step.deviation), 1))
        for month in np.unique(calendar % len(nodes)):
            theirs = chances * (calendar % len(nodes) == month)
            self.chances[nodes[month]] = theirs[:, None], every_yield

    def to(self) -> dict[Any, Any]:
        step, found = self.run.step, dict(self.chances)
        for target, (untested, tested) in self.outer.items():
            if step.untested is step.transition or not untested.any():
                found[target.stage] = untested + tested, step.transition
            elif not tested.any():
                found[target.stage] = untested, step.untested
            else:
                milking = sp.kron(tested, step.transition, format="csr")
                found[target.stage] = milking + sp.kron(untested, step.untested, format="csr")
        return found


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
        risks = [biology.exit_risks(parameters.culling, n, self.n_months) for n in lactations]
        self.forced, death = np.swapaxes(risks, 0, 1)
        self.stays = 1 - self.forced - death
        # By months pregnant.
        self.drop = biology.pregnancy_drop(parameters.milk, (np.arange(GESTATION) + 0.5) * MONTH)
        self.milking = np.arange(GESTATION) < biology.months(parameters.reproduction.dry_off)

    def pregnancies(self, lactation: int, month: int) -> list[int]:
        """The months pregnant that are possible; 0 is open. The last lactation has no breeding."""
        bred = self.breeding if lactation < self.n_lactations else ()
        return [0, *(p for p in range(1, GESTATION) if month - p in bred)]

    def declare(self, hierarchy: gi.Hierarchy) -> tuple[list[_Run], Integers]:
        """The runs, and `CowProcess.first`. Fills `places` with each position's run and row."""
        runs = []
        first = np.full((self.n_seasons, self.n_lactations + 1, self.n_months, GESTATION), -1)
        for lactation, season in product(range(1, self.n_lactations + 1), range(self.n_seasons)):
            seasonal = {"calving_month": season + 1} if self.n_seasons > 1 else {}
            cows = hierarchy.subprocess(lactation=lactation, **seasonal)
            for step, months in groupby(range(self.n_months), partial(self.yields.step, lactation)):
                positions = [(m, p) for m in months for p in self.pregnancies(lactation, m)]
                (month, pregnancy), size = np.transpose(positions), len(step.deviation)
                stage = cows.stage(
                    len(positions) * size,
                    month_in_milk=np.repeat(month, size),
                    months_pregnant=np.repeat(pregnancy, size),
                    **{name: np.tile(label, len(positions)) for name, label in step.labels.items()},
                )
                runs.append(_Run(stage, season, lactation, step, month, pregnancy))
                rows = np.arange(len(positions))
                first[season, lactation, month, pregnancy] = stage.states.start + size * rows
                for row, position in enumerate(positions):
                    self.places[season, lactation, *position] = runs[-1], row
        return runs, first

    def build(self) -> CowProcess:
        hierarchy = gi.Hierarchy(actions=ACTIONS)
        # By calendar month: a heifer calves now; the month after she took the place of a cow.
        self.fresh = [hierarchy.chance() for _ in range(self.n_seasons)]
        self.swapped = [hierarchy.chance() for _ in range(self.n_seasons)]
        self.places: dict[tuple[int, ...], tuple[_Run, int]] = {}
        runs, first = self.declare(hierarchy)

        start, stays, firsts = self.yields.start, self.stays[1, 0], []
        for season in range(self.n_seasons):
            # A heifer's first two months are the first positions of their runs.
            run, second = (self.places[season, 1, month, 0][0] for month in (0, 1))
            arrival = np.zeros(second.stage.size)
            arrival[: run.step.transition.shape[1]] = stays * start @ run.step.transition
            then = self.fresh[(season + 1) % self.n_seasons]
            self.fresh[season].lead({run.stage: start})
            self.swapped[season].lead({second.stage: arrival, then: 1 - stays})
            firsts.append({name: (x * start).sum() for name, x in self.month_kept(run).items()})
        self.heifer_month = {name: np.array([x[name] for x in firsts]) for name in firsts[0]}
        for run in runs:
            kept = self.month_kept(run)
            self.add_keeping(run, kept)
            self.add_inseminating(run, kept)
            self.add_replacing(run)
        mdp = hierarchy.build()
        return CowProcess(
            self.parameters, mdp.with_rewards(rewards(self.parameters, mdp)), self.yields, first
        )

    def in_season(self, factors: tuple[float, ...], run: _Run) -> Floats:
        """The factor for each position."""
        seasonal = self.n_seasons > 1
        return (
            np.take(factors, run.season + run.month, mode="wrap")
            if seasonal
            else np.ones(len(run.month))
        )

    def calving(self, run: _Run) -> Floats:
        """Each position's chance of a calving."""
        carried = 1 - self.parameters.reproduction.pregnancy_loss[-1]
        return (run.pregnancy == GESTATION - 1) * self.stays[run.lactation, run.month] * carried

    def month_kept(self, run: _Run) -> Quantities:
        """The quantities of keeping a cow, for each state of the run."""
        parameters, body, step = self.parameters, self.parameters.body, run.step
        now = run.lactation, run.month
        weight, stays, milking = self.weight[now], self.stays[now], self.milking[run.pregnancy]
        days = MONTH * (1 + stays) / 2  # exits happen in mid-month

        daily = self.curve[now][:, None] + self.scale[run.lactation] * step.deviation
        paid_days = days * milking * self.in_season(parameters.season.milk, run)
        milk = (np.maximum(daily - self.drop[run.pregnancy, None], 0) * paid_days[:, None]).ravel()
        upkeep = np.where(milking, body.feed_for_upkeep * weight**0.75, body.feed_when_dry * weight)

        recalvings = self.calving(run)
        too_late = (stays - recalvings) * (run.month == self.n_months - 1)
        exits = run.per_state(1 - stays + too_late)
        sold = too_late + parameters.culling.involuntary_value * self.forced[now]
        calvings = exits + run.per_state(recalvings)
        quantities = {
            "milk": milk,
            "feed": run.per_state(days * upkeep) + body.feed_per_milk * milk,
            "carcass": run.per_state(weight * (sold * parameters.culling.sale_value)),
            "inseminations": 0.0,
            "calvings": calvings,
            "heifer_calves": calvings * parameters.reproduction.heifer_calves,
            "replacements": exits,
            "involuntary_exits": exits,
        }
        if step.cases is not None:
            quantities["mastitis_cases"] = np.outer(stays, step.cases).ravel()
        if self.n_seasons > 1:
            premium = self.in_season(parameters.season.milk_price, run) - 1
            quantities["milk_premium"] = run.per_state(premium) * milk
        return quantities

    def goes_on(self, moves: _Moves, row: int, pregnancy: int, chance: float) -> None:
        """Lead a position to the next month of its lactation, so many months pregnant."""
        run = moves.run
        target = self.places[run.season, run.lactation, run.month[row] + 1, pregnancy]
        moves.add(row, *target, chance, self.milking[pregnancy])

    def add_keeping(self, run: _Run, kept: Quantities) -> None:
        moves, losses = _Moves(run), self.parameters.reproduction.pregnancy_loss
        stays, calving = self.stays[run.lactation, run.month], self.calving(run)
        for row, (month, pregnancy) in enumerate(zip(run.month, run.pregnancy, strict=True)):
            loss = losses[pregnancy] if pregnancy else 1.0
            if month + 1 < self.n_months:
                self.goes_on(moves, row, 0, stays[row] * loss)
            if pregnancy == GESTATION - 1:
                season = (run.season + month + 1) % self.n_seasons
                moves.add(row, *self.places[season, run.lactation + 1, 0, 0], calving[row], False)
            elif pregnancy:
                self.goes_on(moves, row, pregnancy + 1, stays[row] * (1 - loss))
        exits = kept["involuntary_exits"][:: len(run.step.deviation)]
        moves.renew(self.fresh, run.season + run.month + 1, exits)
        run.stage.action("keep", 0.0, to=moves.to(), quantities=kept)

    def add_inseminating(self, run: _Run, kept: Quantities) -> None:
        bred = np.isin(run.month, self.breeding) & (run.pregnancy == 0)
        if run.lactation == self.n_lactations or not bred.any():
            return
        moves, services = _Moves(run), np.zeros(len(bred))
        stays = self.stays[run.lactation, run.month]
        fertility = self.in_season(self.parameters.season.conception, run)
        for row in np.flatnonzero(bred).tolist():
            reproduction = self.parameters.reproduction
            pregnant, services[row] = biology.breeding(reproduction, run.month[row], fertility[row])
            self.goes_on(moves, row, 0, stays[row] * (1 - pregnant))
            self.goes_on(moves, row, 1, stays[row] * pregnant)
        moves.renew(self.fresh, run.season + run.month + 1, 1 - stays)
        quantities = kept | {"inseminations": run.per_state(services)}
        run.stage.action(
            "inseminate", 0.0, to=moves.to(), quantities=quantities, where=run.per_state(bred)
        )

    def add_replacing(self, run: _Run) -> None:
        calendar, moves = run.season + run.month, _Moves(run)
        heifer = {name: x[calendar % self.n_seasons] for name, x in self.heifer_month.items()}
        heifer["carcass"] += (
            self.parameters.culling.sale_value * self.weight[run.lactation, run.month]
        )
        heifer["replacements"] += 1
        heifer["calvings"] += 1
        heifer["heifer_calves"] += self.parameters.reproduction.heifer_calves
        moves.renew(self.swapped, calendar, np.ones(len(calendar)))
        quantities = {name: run.per_state(x) for name, x in heifer.items()}
        run.stage.action("replace", 0.0, to=moves.to(), quantities=quantities)
