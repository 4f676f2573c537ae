"""Rows gathered into cows and their lactations."""

import numpy as np
import pandas as pd

from growinv.plugin import Animals, Records

from .._biology import MONTH, gaps
from ._rows import DAY, Rows

_NEW_CALVING = 100  # days by which a calving date must move to be another calving


def _own_ids(table: pd.DataFrame) -> pd.Series:
    """Ids, with each gone cow told apart from the living one that has her number now.

    Without dates to order them, a gone row ends a history only if it goes on from a living row.
    """
    gone, living = table[table["gone"]], table[~table["gone"]]
    if gone.empty:
        return table["id"]
    pairs = gone.reset_index(names="row").merge(living, on="id", suffixes=("", "_living"))
    several = pairs.groupby("row")["id"].transform("size") > 1
    step = pairs["lactation"] - pairs["lactation_living"]
    goes_on = ((step == 0) & ~(pairs["days"] < pairs["days_living"])) | ((step == 1) & several)
    apart = pairs["row"][~pairs["row"].isin(pairs["row"][goes_on])].unique()
    return table["id"].mask(table.index.isin(apart), table["id"] + "\n(gone)")


def _calving_days(records: Records, table: pd.DataFrame, ids: pd.Series) -> pd.Series:
    """Each id's latest calving, as near as is known: an earlier exit was another cow's."""
    calved = table["calved"]
    if calved.isna().all() and "exits" in records.beside:
        last_exit = records.beside["exits"].frame["exit_date"].max()
        calved = last_exit - pd.to_timedelta(table["days"].fillna(0), "D")
    order = table.sort_values(["lactation", "days"]).index
    return calved[order].groupby(ids[order]).transform("last").reindex(table.index)


def lives(records: Records, rows: Rows) -> pd.DataFrame:
    """The usable rows by cow and time, with these further columns.

    cow, spell    numbers from 0 for each cow, and for each of her lactations
    gap           months since her row before
    left, doubt   as in `Animals`
    """
    table = rows.table[rows.table["fault"] == ""]
    ids = table["id"] if rows.dated and rows.is_history else _own_ids(table)
    when = table["date"] if rows.dated else _calving_days(records, table, ids)
    animals = Animals(records, ids, table["lactation"], when, rows.today)
    table = table.assign(animal=animals.number, when=when)
    table = table.sort_values(
        ["animal", "when", "lactation", "days", "gone"], kind="stable", ignore_index=True
    )

    lactation, before = table["lactation"], table[["animal", "calved", "date", "lactation"]].shift()
    recalved = rows.dated & (table["calved"] - before["calved"] > _NEW_CALVING * DAY)
    new_cow = (table["animal"] != before["animal"]) | (recalved & (lactation == 1))
    new_cow |= table["gone"].shift(fill_value=False) & ~table["gone"]
    cow = new_cow.cumsum() - 1
    succeeded = cow < cow.groupby(table["animal"]).transform("max")
    if rows.dated:
        gap = ((table["date"] - before["date"]).dt.days / MONTH).to_numpy()
    else:
        gap = gaps(lactation.to_numpy(np.intp), table["days"].fillna(0).to_numpy())
    return table.drop(columns=["animal", "when"]).assign(
        lactation=lactation.astype(np.intp),
        cow=cow,
        spell=(new_cow | recalved | (lactation != before["lactation"])).cumsum() - 1,
        gap=np.where(new_cow, 0, gap).clip(0),
        left=animals.left[table["animal"]] | succeeded,
        doubt=animals.doubt[table["animal"]],
    )
