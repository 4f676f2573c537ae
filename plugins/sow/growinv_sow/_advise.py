"""A decision and a value for each sow, from her litter history."""

import numpy as np
import pandas as pd

from growinv.plugin import Chart, Records, Report

from ._litters import litter_dlm
from ._notes import cautions, record_cautions
from ._parameters import SowParameters
from ._policy import best_policy, matings_left
from ._records import herd_today

_Z95 = 1.959964


def advise(p: SowParameters, records: Records) -> Report:
    herd = herd_today(records)
    policy, sows = best_policy(p), np.arange(len(herd.sows))
    values = policy.values(herd.born_alive, herd.parity)
    value = values[sows, np.minimum(herd.returns, values.shape[1] - 1)]
    left = matings_left(values, herd.parity, herd.returns)

    # One step past each sow's last litter, the filter holds its forecast of her next.
    litters = np.pad(herd.born_alive, [(0, 0), (0, 1)], constant_values=np.nan)
    dlm = litter_dlm(p.litter, litters.shape[1])
    filtered = dlm.filter(litters[..., None])
    effects = filtered.means[sows, herd.parity]
    margin = _Z95 * np.sqrt(filtered.covs[sows, herd.parity, 0, 0])
    table = pd.DataFrame(
        {
            "sow": herd.sows,
            "action": np.select([left == 0, herd.returns > 0], ["cull", "mate again"], "mate"),
            "value_over_gilt": np.where(np.isfinite(value), value, np.nan),
            "parity": herd.parity,
            "returns": herd.returns,
            "matings_left": left,
            "last_litter": litters[sows, herd.parity - 1],
            "next_litter": dlm.offset[herd.parity, 0] + effects.sum(1),
            "potential": effects[:, 0],
            "potential_low": effects[:, 0] - margin,
            "potential_high": effects[:, 0] + margin,
        }
    )[~herd.removed]
    table = table.sort_values("value_over_gilt", na_position="first", kind="stable")
    culls = int((table["action"] == "cull").sum())
    ranked = table.sort_values("potential").assign(rank=np.arange(1, len(table) + 1))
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
        notes=(*record_cautions(p, herd), *_notes(p, table), *cautions(p, policy)),
        problem=policy.process.mdp,
        solution=policy.solution,
    )


def _notes(p: SowParameters, table: pd.DataFrame) -> list[str]:
    notes = []
    if table["value_over_gilt"].isna().any():
        notes.append(
            f"A sow has no value once she reaches max_parity ({p.max_parity}) or has failed "
            f"reproduction.max_matings ({p.reproduction.max_matings}): she must go."
        )
    notes.append("Potential is the permanent effect on litter size, with its 95% interval.")
    return notes
