"""The one-sow process as a herd problem, and litter records as its state."""

import numpy as np
import scipy.sparse as sp

import growinv as gi
from growinv.herd import Herd, State, Supply
from growinv.plugin import Records

from .._layouts import OPEN
from .._policy import Policy, best_policy, place
from .._process import VACANT, YEAR
from .._records import Histories, herd_today
from ._parameters import USUAL_STALLS, WEEK, SowHerdParameters


def per_time(p: SowHerdParameters) -> SowHerdParameters:
    return p.model_copy(update={"criterion": "per-time"})


def one_sow(p: SowHerdParameters) -> Policy:
    return best_policy(per_time(p))


def herd_of(p: SowHerdParameters, listed: int = USUAL_STALLS) -> Herd:
    mdp, gilts, stalls = one_sow(p).process.mdp, p.gilts, p.stalls or listed
    supply = Supply(
        price=p.gilt_price,
        births=gilts.per_litter * mdp.quantities["litters"],
        arrivals=gilts.delivered * stalls * WEEK / YEAR,
        rearing=gilts.lead_time,
        rearing_cost=p.gilt_price,
        wait=gilts.wait,
        waiting_cost=gilts.waiting_cost,
        sale_price=gilts.sale_price,
        purchase_price=gilts.purchase_price,
        most_bought=gilts.most_bought,
    )
    return Herd(mdp, stalls=stalls, new=VACANT, replace="cull", period=WEEK, supply=supply)


def today(p: SowHerdParameters, records: Records) -> tuple[Herd, State, Histories]:
    """The problem, its state, and the histories of the sows that are present."""
    listed = herd_today(records)
    sows = listed.only(~listed.removed)
    n = len(sows.sows)
    if n > (p.stalls or n):
        raise gi.ModelError(f"{records.source} lists {n:,} sows, but stalls is {p.stalls:,}")
    is_open, policy = (sows.status == OPEN) & (sows.reason == ""), one_sow(p)
    returns = np.where(is_open, sows.returns, 0)
    as_open = place(policy.process, policy.beliefs, sows.born_alive, sows.parity, returns)

    # Where any other sow is in her cycle is not known, so she is spread over it by time.
    busy = ~is_open & (sows.parity < p.max_parity)
    cycle, labels = p.reproduction, policy.process.mdp.labels
    days = {
        "open": cycle.weaning_to_mating + cycle.return_days,
        "pregnant": cycle.gestation_days - cycle.return_days,
        "suckling": cycle.suckling_days,
    }
    entries, parts = as_open.tocoo(), []
    parity = np.minimum(sows.parity, p.max_parity - 1)[entries.row]
    firsts = {
        status: np.array(
            [
                np.argmax((labels["status"] == status) & (labels["parity"] == litters))
                for litters in range(p.max_parity)
            ]
        )
        for status in days
    }
    for status, length in days.items():
        shift = busy[entries.row] * (firsts[status] - firsts["open"])[parity]
        weights = entries.data * length / sum(days.values())
        parts.append(sp.csr_array((weights, (entries.row, entries.col + shift)), as_open.shape))
    state = State(sum(parts[1:], parts[0]), busy=busy, due=p.gilts.due)
    return herd_of(p, n), state, sows
