"""This week's decision for the open sows, and the prospects of the rest."""

import dataclasses

import numpy as np
import pandas as pd

from growinv.plugin import Records, Report
from growinv.plugin.herd import HerdModel

from .._layouts import BARRED
from .._listing import explained, worst_first
from .._notes import cautions, record_cautions
from .._parameters import by_parity
from .._process import values_over_gilt
from .._records import histories, record_notes, unread
from ._parameters import SowHerdParameters
from ._problem import one_sow, per_time, today


def advise(model: HerdModel[SowHerdParameters], p: SowHerdParameters, records: Records) -> Report:
    herd, state, sows = today(p, records)
    plan = model.plan(p, herd, state)
    decision, busy = plan.decide(state), np.asarray(state.busy)
    ahead = model.outlook(p, plan, state, p.runs.fitting_seed)

    # A sow that cannot leave now is judged at the long-run worth of a gilt.
    alone = one_sow(p)
    priced = dataclasses.replace(alone, over_gilt=values_over_gilt(p, herd.mdp, plan.solution))
    later = priced.values(sows.born_alive, sows.parity)[:, 0]
    value = np.where(busy, later, decision.margins)
    doomed = busy & (later < 0) & (sows.parity > 0)
    # The herd forces out a sow at the last parity, which must wait if she is in pig.
    culled = decision.replace & ~sows.in_pig & (sows.reason == "")
    doomed = (doomed | decision.replace | (sows.status == BARRED)) & ~culled
    action = np.select(
        [sows.reason != "", culled, doomed, ~busy],
        ["not valued", "cull", "cull when open", "mate"],
        "keep",
    )
    litters = np.nan_to_num(sows.born_alive - by_parity(p.litter.means, sows.born_alive.shape[1]))
    known, shared = np.isfinite(sows.born_alive).sum(axis=1), p.litter.permanent_variance
    merit = litters.sum(axis=1) * shared / (known * shared + p.litter.variance - shared)
    table = pd.DataFrame(
        {
            "sow": sows.sows,
            "action": action.astype(object),
            "value_over_gilt": np.where(sows.reason == "", value, np.nan),
            "parity": sows.parity,
            "returns": sows.returns,
            "status": sows.status,
            "note": explained(sows, action, merit, value, doomed, np.full(len(value), "", object)),
        }
    )
    table = worst_first(table, unread(records, histories(records)))
    worth = plan.value_replacements(state, seed=p.runs.fitting_seed)
    summary = {
        "sows": len(table),
        "open": int((~busy).sum()),
        "to_cull": int(culled.sum()),
        "to_cull_when_open": int(doomed.sum()),
        "gilts_entering": decision.enter,
        "gilts_to_buy": decision.buy,
        "gilts_to_sell": decision.sell,
        "gilts_waiting": decision.hold,
        "gilt_value": worth["value"][0],
        "gilt_value_error": worth["error"][0],
    }
    notes = {
        "gilts.due is not set, so gilts are taken to come at their usual rate.": not p.gilts.due,
        "The list has no column 'open' or 'status', so only sows at max_parity are culled this "
        "week.": not {"open", "status"} & {*records.frame},
        "This herd is unlike those simulated, so the advice is an extrapolation: check gilts.due "
        "and stalls.": decision.unfamiliar,
    }
    return dataclasses.replace(
        ahead,
        headline=(
            "Cull {to_cull:,} of {open:,} open sows this week and bring in {gilts_entering:,} "
            "gilts. One more gilt now is worth {gilt_value:,.0f}, give or take "
            "{gilt_value_error:,.0f}."
        ).format(**summary),
        summary=summary | dict(ahead.summary),
        tables={"sows": table.replace([-np.inf, np.inf], np.nan), **ahead.tables},
        units={
            **ahead.units,
            **dict.fromkeys(("value_over_gilt", "gilt_value", "gilt_value_error"), "money"),
        },
        notes=(
            *record_cautions(p, histories(records)),
            *record_notes(records),
            *model.worth_notes(decision, worth),
            *(note for note, applies in notes.items() if applies),
            *cautions(per_time(p), alone),
            *ahead.notes,
        ),
    )
