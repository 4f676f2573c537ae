"""The ranked list of sows, and the reason for each action in a few words."""

import numpy as np
import pandas as pd

from growinv.plugin import Floats

from ._layouts import BARRED, SUCKLING
from ._records import Histories

_NOTABLE = 0.5  # piglets a litter, against an unselected sow


def explained(
    herd: Histories,
    action: np.ndarray,
    effect: Floats,
    value: Floats,
    spent: np.ndarray,
    remark: np.ndarray,
) -> np.ndarray:
    """`effect` is on her next litter, and she is `spent` if no further mating is worth its cost."""
    culled = np.isin(action, ("cull", "cull when open"))
    record = np.select(
        [herd.parity == 0, effect < -_NOTABLE, effect > _NOTABLE],
        ["a gilt", "small litters", "large litters"],
        "average litters",
    ).astype(object)
    reasons = {
        "; served long ago, and no litter since: check the record": herd.overdue,
        "; in pig or served, but not worth another service if she returns": herd.in_pig & spent,
        "; in pig or served": herd.in_pig,
        "; not to be bred": herd.status == BARRED,
        "; at the last parity or mating allowed": ~np.isfinite(value) & (culled | spent),
        "; after her returns, a gilt would earn more": culled & (herd.returns > 0),
        "; at her age a gilt would earn more": culled,
        "; back in heat": herd.returns > 0,
        "; at weaning": herd.status == SUCKLING,
    }
    note = record + np.select(list(reasons.values()), list(reasons), "").astype(object)
    return np.where(
        herd.reason == "", np.where(remark == "", note, note + "; " + remark), herd.reason
    )


def worst_first(table: pd.DataFrame, unread: pd.DataFrame) -> pd.DataFrame:
    """Sows that must go have no value and come first. Those that are not valued come last."""
    table = table.sort_values("value_over_gilt", na_position="first", kind="stable")
    table = table.sort_values("action", key=lambda action: action == "not valued", kind="stable")
    if unread.empty:
        return table.reset_index(drop=True)
    blanks = {
        name: blank for name, blank in (("status", ""), ("close_call", False)) if name in table
    }
    return pd.concat([table, unread.assign(**blanks)], ignore_index=True)
