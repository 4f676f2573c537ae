"""A decision and a value for each sow, from her litter history."""

import numpy as np
import pandas as pd

from growinv.plugin import Chart, Floats, Records, Report, close_calls

from ._layouts import BARRED
from ._listing import explained, worst_first
from ._litters import Integers, litter_dlm
from ._notes import cautions, record_cautions
from ._parameters import SowParameters
from ._policy import Policy, best_policy, matings_left
from ._records import Histories, herd_today, record_notes, unread

_Z95 = 1.959964
_MAIN_PRICES = {
    "piglet_price": "piglets are",
    "gilt_price": "gilts are",
    "slaughter_price": "cull sows are",
    "feed_price": "feed is",
}
_BRIEF = ("sow", "action", "value_over_gilt", "parity", "last_litter", "next_litter", "note")


def _decisions(policy: Policy, herd: Histories) -> tuple[np.ndarray, Floats, Integers]:
    """Each sow's action, her value over a gilt, and the matings that she is still worth."""
    values = policy.values(herd.born_alive, herd.parity)
    value = values[np.arange(len(values)), np.minimum(herd.returns, values.shape[1] - 1)]
    left = matings_left(values, herd.parity, herd.returns)
    conditions = [
        herd.reason != "",
        herd.in_pig,
        (left == 0) | (herd.status == BARRED),
        herd.returns > 0,
    ]
    action = np.select(conditions, ["not valued", "keep", "cull", "mate again"], "mate")
    return action.astype(object), value, left


def advise(p: SowParameters, records: Records) -> Report:
    herd = herd_today(records)
    policy, sows = best_policy(p), np.arange(len(herd.sows))
    action, value, left = _decisions(policy, herd)
    turns = close_calls(
        p, _MAIN_PRICES, action, lambda changed: _decisions(best_policy(changed), herd)[0]
    )

    # One step past each sow's last litter, the filter holds its forecast of her next.
    litters = np.pad(herd.born_alive, [(0, 0), (0, 1)], constant_values=np.nan)
    dlm = litter_dlm(p.litter, litters.shape[1])
    filtered = dlm.filter(litters[..., None])
    effects = filtered.means[sows, herd.parity]
    margin = _Z95 * np.sqrt(filtered.covs[sows, herd.parity, 0, 0])
    table = pd.DataFrame(
        {
            "sow": herd.sows,
            "action": action,
            "value_over_gilt": np.where(np.isfinite(value) & (herd.reason == ""), value, np.nan),
            "parity": herd.parity,
            "returns": herd.returns,
            "matings_left": left,
            "last_litter": litters[sows, herd.parity - 1],
            "next_litter": dlm.offset[herd.parity, 0] + effects.sum(1),
            "potential": effects[:, 0],
            "potential_low": effects[:, 0] - margin,
            "potential_high": effects[:, 0] + margin,
            "status": herd.status,
            "close_call": turns != "",
            "note": explained(herd, action, effects.sum(1), value, left == 0, turns),
        }
    )[~herd.removed]
    table = worst_first(table, unread(records, herd))
    culls = int((table["action"] == "cull").sum())
    ranked = table.dropna(subset="potential").sort_values("potential")
    ranked["rank"] = np.arange(1, len(ranked) + 1)
    charts = {
        "potential": Chart(
            "Estimated potential, with 95% intervals",
            ranked,
            x="rank",
            y="potential",
            band=("potential_low", "potential_high"),
            x_label="Sows, from the poorest",
            y_label="Piglets a litter above an unselected sow",
        )
    }
    if table["value_over_gilt"].notna().any():
        charts["values"] = Chart(
            "Value over a gilt",
            table.dropna(subset="value_over_gilt"),
            x="next_litter",
            y="value_over_gilt",
            kind="scatter",
            by="action",
            x_label="Expected next litter",
            y_label="Value over a gilt",
        )
    return Report(
        headline=f"Cull {culls:,} of {len(table):,} sows, each at her weaning or return to heat.",
        summary={"sows": len(table), "to_cull": culls, "removed": int(herd.removed.sum())},
        tables={"sows": table.reset_index(drop=True)},
        charts=charts,
        units={
            "value_over_gilt": "money",
            **dict.fromkeys(("last_litter", "next_litter"), "piglets"),
            **dict.fromkeys(("potential", "potential_low", "potential_high"), "piglets"),
        },
        brief=_BRIEF,
        notes=(
            *record_cautions(p, herd),
            *record_notes(records),
            *_notes(p, table),
            *cautions(p, policy),
        ),
        problem=policy.process.mdp,
        solution=policy.solution,
    )


def _notes(p: SowParameters, table: pd.DataFrame) -> list[str]:
    notes = []
    if table["value_over_gilt"][table["action"] == "cull"].isna().any():
        notes.append(
            f"A sow has no value once she reaches max_parity ({p.max_parity}) or has failed "
            f"reproduction.max_matings ({p.reproduction.max_matings}): she must go."
        )
    notes.append("Potential is the permanent effect on litter size, with its 95% interval.")
    return notes
