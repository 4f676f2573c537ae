"""Rules that a farmer can follow without a model, and what the best policy gains on them.

The comparison is always made on beliefs, so that neither side knows more than test days tell.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import growinv as gi
from growinv.plugin import Floats

from . import _biology as biology
from ._biology import MONTH, Integers
from ._economics import net_return, rewards
from ._parameters import DairyParameters
from ._process import INSEMINATE, KEEP, REPLACE, build, waiting_months

_POINTS, _FEW_POINTS = (9, 5), (5, 3)  # of merit and passing yield: a grid that gains hardly feel
_STEPS = 40  # yield thresholds are multiples of a grown cow's mean yield over this


def yearly(mdp: gi.MDP, policy: Any, shares: Floats | None = None) -> dict[str, float]:
    """Every quantity per cow-year. Every action lasts a month, so shares of states are of time."""
    if shares is None:
        shares = mdp.long_run(policy).probabilities
    states = np.flatnonzero(shares)
    pairs, weights = mdp.pair_index(states, policy[states]), 12 * shares[states]
    # Not by BLAS, whose threads take longer to wake than the sum does on a busy machine.
    sums = {name: np.einsum("i,i", weights, each[pairs]) for name, each in mdp.quantities.items()}
    return {name: float(total) for name, total in sums.items()}


def recalvings(parameters: DairyParameters, mdp: gi.MDP, policy: Any) -> Floats:
    """Each state's chance that its own cow calves in the month."""
    due = mdp.labels["months_pregnant"] == parameters.reproduction.gestation_months - 1
    states, chances = np.flatnonzero(due & (policy == KEEP)), np.zeros(mdp.n_states)
    pairs = mdp.pair_index(states, policy[states])
    replacement = parameters.replacement
    at_once = 0.0 if replacement.calved else waiting_months(replacement.wait)[0]
    quantities = mdp.quantities
    chances[states] = quantities["calvings"][pairs] - at_once * quantities["replacements"][pairs]
    return chances


def calving_interval(
    parameters: DairyParameters, mdp: gi.MDP, policy: Any, shares: Floats
) -> float | None:
    """Mean days between calvings, or None if no cow calves again."""
    flows = shares * recalvings(parameters, mdp, policy)
    if flows.sum() < 1e-10:
        return None
    return float(flows @ (mdp.labels["month_in_milk"] + 1.0) / flows.sum()) * MONTH


def plain_rule(parameters: DairyParameters, mdp: gi.MDP) -> Integers:
    """Breed every open cow up to a set month, whatever her yield, and then sell her."""
    month, is_open = mdp.labels["month_in_milk"], mdp.labels["months_pregnant"] == 0
    last = biology.months(
        min(parameters.culling.plain_rule, parameters.reproduction.last_insemination)
    )
    policy = np.full(mdp.n_states, KEEP)
    policy[mdp.state[mdp.action == INSEMINATE]] = INSEMINATE
    policy[is_open & (month > last)] = REPLACE
    return policy


class Rule(NamedTuple):
    """Breed up to month `last`. From the first breeding month, sell an open cow that gives under
    so many steps of milk: `heifers` in her first lactation, and `cows` later."""

    last: int
    heifers: int
    cows: int


class Thresholds:
    """The simple rules of one herd. Their quantities hold at any prices, so they are kept."""

    def __init__(self, parameters: DairyParameters) -> None:
        self.mdp = mdp = build(parameters).mdp
        labels, milk = mdp.labels, parameters.milk
        self.breeding = biology.breeding_months(parameters.reproduction)
        self.step = float(biology.mean_yield(milk, 3)) / _STEPS
        self.month, self.lactation = labels["month_in_milk"], np.maximum(labels["lactation"], 1)
        deviation = labels["merit"] + labels["passing_yield"]
        self.daily = biology.curve(milk, self.lactation, self.month * MONTH)
        self.daily += biology.mean_yield(milk, self.lactation) * deviation
        self.judged = (labels["months_pregnant"] == 0) & (self.month >= self.breeding[0])
        self.breedable = np.zeros(mdp.n_states, bool)
        self.breedable[mdp.state[mdp.action == INSEMINATE]] = True
        self.plain = yearly(mdp, plain_rule(parameters, mdp))
        self._known: dict[Rule, dict[str, float]] = {}

    def quantities(self, rule: Rule) -> dict[str, float]:
        if rule not in self._known:
            least = self.step * np.where(self.lactation == 1, rule.heifers, rule.cows)
            policy = np.where(self.breedable & (self.month <= rule.last), INSEMINATE, KEEP)
            policy[self.judged & (self.daily < least)] = REPLACE
            self._known[rule] = yearly(self.mdp, policy)
        return self._known[rule]

    def best(self, parameters: DairyParameters) -> Rule:
        """Climb along each of the three settings in turn, in ever smaller steps."""
        rule = Rule(self.breeding[len(self.breeding) * 2 // 3], *[_STEPS * 3 // 5] * 2)
        ranges = self.breeding, range(2 * _STEPS), range(2 * _STEPS)
        for size in (4, 2, 1):
            before = None
            while rule != before:
                before = rule
                for at, allowed in enumerate(ranges):
                    now = rule[at]
                    near = [x for x in (now, now - size, now + size) if x in allowed]
                    rules = [Rule(*(x if i == at else y for i, y in enumerate(rule))) for x in near]
                    rule = max(rules, key=lambda x: _merit(parameters, self.quantities(x)))
        return rule

    def words(self, rule: Rule) -> str:
        return (
            f"breed until day {(rule.last + 1) * MONTH:.0f}, and from day "
            f"{self.breeding[0] * MONTH:.0f} sell an open cow that gives under "
            f"{rule.cows * self.step:.0f} kg, or {rule.heifers * self.step:.0f} kg in her first "
            "lactation"
        )


def _merit(parameters: DairyParameters, quantities: dict[str, float]) -> float:
    earned = net_return(parameters, quantities, 12)
    return earned / max(quantities["milk"], 1e-9) if parameters.criterion == "per-milk" else earned


@lru_cache(maxsize=1)
def _thresholds(parameters: DairyParameters) -> Thresholds:
    return Thresholds(parameters)


def thresholds(parameters: DairyParameters) -> Thresholds:
    """The rules on a coarse grid of beliefs. A sweep over prices builds them once."""
    sizes = parameters.resolution
    states = sizes.merit_classes * sizes.yield_classes**2
    if parameters.yield_model == "belief":
        states = sizes.merit_points * sizes.passing_points
    merit, passing = _POINTS if states >= np.prod(_POINTS) else _FEW_POINTS
    groups = {name: value for name, value in parameters.model_dump().items() if type(value) is dict}
    groups["resolution"] |= {"merit_points": merit, "passing_points": passing}
    unpriced = DairyParameters.model_validate(groups | {"yield_model": "belief"})
    return _thresholds(unpriced)


@dataclass(frozen=True)
class Gains:
    """Money a cow-year `over_simple`, the best `rule` in words, and `over_plain`."""

    over_simple: float
    over_plain: float
    rule: str


def compare(parameters: DairyParameters, rules: Thresholds | None = None) -> Gains:
    """Each side earns all that it can a year or, under a quota, for the same amount of milk."""
    rules, per_milk = rules or thresholds(parameters), parameters.criterion == "per-milk"
    mdp = rules.mdp.with_rewards(rewards(parameters, rules.mdp))
    best = yearly(mdp, gi.solve(mdp, gi.Average(per="milk") if per_milk else gi.Average()).policy)

    def gain(other: dict[str, float]) -> float:
        herd = other["milk"] / best["milk"] if per_milk else 1.0
        return herd * net_return(parameters, best, 12) - net_return(parameters, other, 12)

    rule = rules.best(parameters)
    if _merit(parameters, rules.plain) > _merit(parameters, rules.quantities(rule)):
        words = f"breed until day {parameters.culling.plain_rule}, and then sell the open cows"
        return Gains(gain(rules.plain), gain(rules.plain), words)
    return Gains(gain(rules.quantities(rule)), gain(rules.plain), rules.words(rule))
