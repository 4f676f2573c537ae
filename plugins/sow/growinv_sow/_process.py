"""A sow place as a semi-Markov process, in days.

    vacant -> open (parity 0) -> pregnant -> suckling -> open (parity 1) -> ...

An open sow has just been weaned or has just returned to heat, and only she can be culled. Keeping
her is one mating, which lasts until a return would show. Every exit leads to `vacant`, whose one
action buys a gilt.

Labels: `status`, `parity` (litters weaned) and `returns`. Quantities: `gilts`, `matings`,
`litters`, `born_alive`, `piglets` (weaned), `culls`, `involuntary_exits`, `slaughter_kg` and
`feed_kg`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import eye_array
from scipy.special import exprel

import growinv as gi
from growinv.plugin import Floats

from ._litters import Knowledge
from ._parameters import SowParameters, by_parity

YEAR = 365.25
KEEP, CULL = 0, 1
VACANT = 0


@dataclass(frozen=True, eq=False)
class Process:
    """`open[parity][returns]` are the states of open sows, one for each state of knowledge."""

    mdp: gi.MDP
    open: list[list[slice]]

    def priced(self, p: SowParameters) -> "Process":
        return Process(self.mdp.with_rewards(margins(p, self.mdp, daily_interest(p))), self.open)


def daily_interest(p: SowParameters) -> float:
    return float(np.log1p(p.interest_rate)) / YEAR if p.criterion == "discounted" else 0.0


def criterion(p: SowParameters) -> gi.Discounted | gi.Average:
    return gi.Discounted(rate=daily_interest(p)) if daily_interest(p) else gi.Average()


def yearly_worth(p: SowParameters, solution: gi.Solution) -> float:
    """The gain or, with discounting, the steady income that is worth as much as a vacant place."""
    gain = solution.gain
    return YEAR * float(daily_interest(p) * solution.values[VACANT] if gain is None else gain)


def margins(p: SowParameters, mdp: gi.MDP, interest: float) -> Floats:
    """Each pair's margin, as worth at its start. Sales come at its end, and feed throughout."""
    amount, decay = mdp.quantities, interest * mdp.duration
    sales = p.piglet_price * amount["piglets"] + p.slaughter_price * amount["slaughter_kg"]
    purchases = p.gilt_price * amount["gilts"] + p.mating_cost * amount["matings"]
    return sales * np.exp(-decay) - p.feed_price * amount["feed_kg"] * exprel(-decay) - purchases


def build(p: SowParameters, knowledge: list[Knowledge]) -> Process:
    """The process without rewards, which `priced` adds."""
    cycle, last = p.reproduction, p.max_parity
    weights = by_parity(p.weights, last + 1)
    salvage = weights * (1 - p.involuntary.unsold)
    farrowing_rate = by_parity(cycle.farrowing_rate, last)
    lost_mated = by_parity(p.involuntary.after_mating, last)
    lost_weaned = by_parity(p.involuntary.after_farrowing, last)
    survival = 1 - by_parity(p.litter.mortality, last)

    h = gi.Hierarchy(actions=("keep", "cull"))
    vacant = h.stage(1, status="vacant", parity=0, returns=0)
    sizes = [1] + [known.arrival.shape[1] for known in knowledge]
    open_ = [
        [
            h.stage(size, status="open", parity=parity, returns=returns)
            for returns in range(cycle.max_matings + 1 if parity < last else 1)
        ]
        for parity, size in enumerate(sizes)
    ]

    def keep(stage: Any, days: float, to: dict[Any, Any], extra: Any = 0, **amounts: Any) -> None:
        amounts["feed_kg"] = days * (p.feed.sow + extra)
        stage.action("keep", 0.0, to=to, duration=days, quantities=amounts)

    keep(vacant, cycle.gilt_days, {open_[0][0]: 1.0}, gilts=1)
    for parity, known in enumerate(knowledge):
        pregnant, suckling = (
            h.stage(len(known.born_alive), status=status, parity=parity, returns=0)
            for status in ("pregnant", "suckling")
        )
        lost, same = lost_mated[parity], eye_array(sizes[parity], format="csr")
        for returns, stage in enumerate(open_[parity][:-1]):
            holds = farrowing_rate[parity] * cycle.remating_factor**returns
            fails = max(1 - holds - lost, 0)
            wait = cycle.weaning_to_mating if parity and not returns else 0
            keep(
                stage,
                wait + cycle.return_days,
                {
                    pregnant: holds * known.carried,
                    open_[parity][returns + 1]: fails * same,
                    vacant: lost,
                },
                matings=1,
                involuntary_exits=lost,
                slaughter_kg=lost * salvage[parity],
            )
        onward = {suckling: eye_array(pregnant.size, format="csr")}
        keep(pregnant, cycle.gestation_days - cycle.return_days, onward)
        lost, born_alive = lost_weaned[parity], known.born_alive
        keep(
            suckling,
            cycle.suckling_days,
            {open_[parity + 1][0]: (1 - lost) * known.arrival, vacant: lost},
            extra=p.feed.per_piglet * survival[parity] * born_alive,
            litters=1,
            born_alive=born_alive,
            piglets=survival[parity] * born_alive,
            involuntary_exits=lost,
            slaughter_kg=lost * salvage[parity + 1],
        )
    for parity, stages in enumerate(open_):
        # A new gilt is always mated once.
        for stage in stages[1:] if parity == 0 else stages:
            sold = {"culls": 1, "slaughter_kg": weights[parity]}
            stage.action("cull", 0.0, to={vacant: 1.0}, duration=0.0, quantities=sold)
    return Process(h.build(), [[stage.states for stage in stages] for stages in open_])


def values_over_gilt(p: SowParameters, mdp: gi.MDP, solution: gi.Solution) -> Floats:
    """Per state, what keeping the sow is worth beyond culling her now; -inf if she must go."""
    pairs = mdp.pair_index(np.arange(mdp.n_states), np.full(mdp.n_states, KEEP))
    kept = np.where(pairs >= 0, solution.action_values[pairs], -np.inf)
    sale = p.slaughter_price * by_parity(p.weights, p.max_parity + 1)[mdp.labels["parity"]]
    return kept - sale - solution.values[VACANT]
