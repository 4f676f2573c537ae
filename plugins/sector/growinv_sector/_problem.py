"""A sector from its four tables."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

from growinv import ModelError, market
from growinv.plugin import Records, read_table

from . import _example
from ._demand import read_demand
from ._history import read_history
from ._layouts import TABLES
from ._parameters import SectorParameters
from ._resources import Resources, read_resources
from ._rows import label, refuse, refuse_repeats, refuse_unknown, some, text


@dataclass(frozen=True, eq=False)
class Data:
    """A risk-neutral sector, with the user's names for its parts."""

    sector: market.Sector
    activities: pd.DataFrame
    resources: Resources
    notes: tuple[str, ...]


def load(parameters: SectorParameters) -> Data:
    tables = {name: _read(parameters.data, name) for name in TABLES}
    activities, yields = _production(tables["activities"], tables["demand"])
    resources = read_resources(tables["resources"], tables["activities"])
    intercept, slope = read_demand(tables["demand"], parameters.symmetrize)
    history, cautions = read_history(tables["history"], activities, parameters.trend)
    sector = market.Sector(
        yields=yields,
        costs=tables["activities"].frame["cost"],
        intercept=intercept,
        slope=slope,
        usage=resources.signs @ resources.usage,
        limits=resources.signs @ resources.table["limit"].to_numpy(),
        revenue_history=history,
        groups=activities["group"],
        activity_names=label(activities["group"], activities["activity"]),
        product_names=list(tables["demand"].frame["product"]),
        resource_names=resources.names,
    )
    notes = [] if parameters.data else [_example.NOTE]
    notes += [note for records in tables.values() for note in records.notes]
    return Data(sector, activities, resources, (*notes, *resources.notes, *cautions))


def at_aversion(
    sector: market.Sector, parameters: SectorParameters, aversion: float
) -> market.Sector:
    """The sector with `aversion`, times each group's multiplier."""
    relative, groups = parameters.relative_aversion, sector.group_names
    for name, multiplier in relative.items():
        if name not in groups:
            raise ModelError(f"relative_aversion: no group {name!r}; the groups are {some(groups)}")
        if multiplier < 0:
            raise ModelError(f"relative_aversion.{name} must not be negative, not {multiplier:g}")
    by_group = [aversion * relative.get(group, 1.0) for group in groups]
    return dataclasses.replace(sector, risk_aversion=by_group)


def _read(data: str, name: str) -> Records:
    if not data:
        return read_table(_example.table(name), TABLES[name])
    path = Path(data).expanduser()
    if path.suffix.lower() == ".csv":
        raise ModelError(f"data must be a workbook, or the folder that holds {path.name}")
    if path.is_dir():
        return read_table(path / f"{name}.csv", TABLES[name])
    return read_table(path, TABLES[name], sheet=name)


def _production(records: Records, demand: Records) -> tuple[pd.DataFrame, sp.csr_array]:
    """Each activity's group, name and product; and the yields, (products, activities)."""
    frame, group = records.frame, text(records, "group")
    if (group != "").any():
        refuse(records, group == "", "group", "it is blank, but other activities have a group")
    refuse_repeats(records, "group", "activity")
    named_by = "product" if "product" in frame else "activity"
    product, amount = frame[named_by], frame["yield"].fillna(0)
    refuse(records, (product == "") & (amount > 0), "product", "a yield needs a product")
    if named_by == "product":
        refuse(records, (product != "") & frame["yield"].isna(), "yield", "a product needs a yield")
    sells = (amount > 0).to_numpy()
    product = product.where(sells, "")

    products = pd.Index(demand.frame["product"])
    refuse_unknown(
        dataclasses.replace(records, frame=product.to_frame()), named_by, products, "demand"
    )
    refuse(demand, ~products.isin(product), "product", "no activity yields this product")
    yields = sp.csr_array(
        (
            amount.to_numpy()[sells],
            (products.get_indexer(pd.Index(product[sells])), np.flatnonzero(sells)),
        ),
        shape=(products.size, len(frame)),
    )
    names = pd.DataFrame({"group": group, "activity": frame["activity"], "product": product})
    return names.reset_index(drop=True), yields
