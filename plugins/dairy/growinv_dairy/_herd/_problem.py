"""The one-cow process as a herd problem, and a herd list as its state."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

import growinv as gi
from growinv.herd import Herd, Quota, State, Supply
from growinv.plugin import Records

from .._economics import net_return
from .._placing import Placement, place
from .._process import KEEP, CowProcess, build
from .._records import checked_herd
from .._values import beyond_range
from ._parameters import USUAL_STALLS, DairyHerdParameters


@dataclass(frozen=True, eq=False)
class Farm:
    """`today` holds the rows of `placed` that have `calved`."""

    herd: Herd
    today: State | None = None
    placed: Placement | None = None
    calved: np.ndarray | None = None


def farm_of(parameters: DairyHerdParameters, records: Records | None) -> Farm:
    if records is None:
        return Farm(_herd(parameters, build(parameters), parameters.stalls or USUAL_STALLS))
    listed = checked_herd(parameters, records)
    process = build(parameters)
    placed = place(process, listed)
    calved = placed.cows["lactation"].to_numpy() > 0
    states, weights = placed.states[calved], placed.weights[calved]
    if not len(states):
        raise gi.ModelError(f"{records.source} lists no cow that has calved")
    stalls = parameters.stalls or len(states)
    if len(states) > stalls:
        raise gi.ModelError(
            f"{records.source} lists {len(states):,} cows, but stalls is {stalls:,}"
        )
    rows = np.repeat(np.arange(len(states)), states.shape[1])
    today = State(
        sp.csr_array(
            (weights.ravel(), (rows, states.ravel())), (len(states), process.mdp.n_states)
        ),
        busy=placed.reason[calved] != "",  # she holds a stall, but is not judged
        bonus=beyond_range(parameters, placed)[calved],
        due=parameters.heifers.due,
        used=parameters.quota.used,
        elapsed=parameters.quota.months_elapsed,
    )
    return Farm(_herd(parameters, process, stalls), today, placed, calved)


def _herd(parameters: DairyHerdParameters, process: CowProcess, stalls: int) -> Herd:
    mdp, heifers, quota = process.mdp, parameters.heifers, parameters.quota
    new = np.zeros(mdp.n_states)
    new[process.first[0, 1, 0, 0] + np.arange(len(process.yields.start))] = process.yields.start

    # One cow's model books a heifer's price and calf when the cow before her is lost. In a herd
    # the stall may stay empty, so they move to the heifer's own first month.
    quantities, heifer_calf = dict(mdp.quantities), parameters.reproduction.heifer_calves
    fresh = new[mdp.state] > 0
    moved = (fresh & (mdp.action == KEEP)) - quantities["involuntary_exits"]
    for name, each in (("replacements", 1), ("calvings", 1), ("heifer_calves", heifer_calf)):
        quantities[name] = np.maximum(quantities[name] + each * moved, 0)

    supply = Supply(
        price=parameters.heifer_price,
        births=heifers.reared * heifers.survival * quantities["heifer_calves"],
        rearing=heifers.calving_age,
        # The rewards count every calf as sold, so the reared ones are bought back.
        rearing_cost=heifers.rearing_cost + parameters.heifer_calf_price / heifers.survival,
        sale_price=heifers.sale_price,
        purchase_price=parameters.heifer_price if heifers.buy else None,
        most_bought=heifers.most_bought,
    )
    rewards = net_return(parameters, quantities, 1)
    return Herd(
        mdp.with_rewards(np.where(fresh & (mdp.action != KEEP), -np.inf, rewards)),
        stalls=stalls,
        new=new,
        supply=supply,
        quota=Quota(output="milk", limit=quota.limit, levy=quota.levy) if quota.limit else None,
    )
