"""A farm's sheet as rows of weighings, by flock and age, with the birds alive at each."""

import re
from typing import Any

import numpy as np
import pandas as pd

from growinv import ModelError
from growinv.plugin import Records

from .._layouts import FEED, GROWTH_LAYOUTS, WEIGHT
from ._undeclared import reread

_SIDE_BY_SIDE = re.compile(
    r"(?P<flock>.*?)[\W_]*(?:cum(?:ulative)?[\W_]*)?(?P<name>weight|bw|feed)[\W_]*(?P<unit>[a-z]*)\W*",
    re.IGNORECASE,
)
_TARGET = re.compile(
    r"target|standard|\bstd\b|objective|goal|guide|breeder|expected|\bnorm\b", re.I
)
_FASTEST = 0.09  # kg a day of age, over days 21 to 49; the breeders' targets reach 0.08
_BREED = re.compile(r"\b(ross|cobb|hubbard|aviagen|arbor)", re.IGNORECASE)


def _side_by_side(records: Records, notes: list[str]) -> pd.DataFrame:
    """Columns such as `house1_weight_g` and `house1_cum_feed_g`, as rows."""
    flocks: dict[str, dict[str, Any]] = {}
    unused = []
    for header in records.frame.columns.drop("age"):
        match = _SIDE_BY_SIDE.fullmatch(header) if len(header) < 100 else None
        if (
            not match
            or re.search("daily|weekly|gain", header, re.I)
            or _TARGET.match(match["unit"])
        ):
            unused.append(repr(header))
            continue
        column = FEED if match["name"].lower() == "feed" else WEIGHT
        columns = flocks.setdefault(match["flock"], {"age": records.frame["age"]})
        if column.name in columns:
            raise ModelError(
                f"{records.source}: two columns give the {column.name} of {match['flock']!r}"
            )
        columns[column.name] = reread(records, header, column, match["unit"])
    if not flocks:
        raise ModelError(
            f"{records.source} has no weight column: name one 'weight', or one a flock as in "
            "'house1_weight_g', or choose with --column weight=HEADER"
        )
    if unused:
        notes.append(f"Did not use {', '.join(unused)}.")
    return pd.concat([pd.DataFrame(columns).assign(flock=name) for name, columns in flocks.items()])


def _without_targets(frame: pd.DataFrame, side_by_side: bool, notes: list[str]) -> pd.DataFrame:
    """A breeder's target is no flock. Among columns, so is one that is named after a breed."""
    names = list(frame["flock"].unique())
    targets = [
        name
        for name in names
        if _TARGET.search(name.replace("_", " ")) or (side_by_side and _BREED.search(name))
    ]
    listed = ", ".join(map(repr, targets))
    if len(targets) == len(names):
        notes.append(f"These curves are a breeder's targets ({listed}), not what a flock achieved.")
    elif targets:
        notes.append(f"Left out {listed}: a breeder's target is not a flock.")
        return frame[~frame["flock"].isin(targets)]
    return frame


def _counted(frame: pd.DataFrame) -> pd.DataFrame:
    """With the birds `alive` at each row, and the deaths `lost` since the row before if known."""
    if "birds" not in frame:
        return frame
    by_flock = frame.groupby("flock")
    birds, fall = by_flock["birds"].ffill(), -by_flock["birds"].diff()
    if "dead" not in frame:
        return frame.assign(alive=birds)
    lost, added = frame["dead"].fillna(0), by_flock["dead"].diff()
    if (fall > 0).any():
        running = (added - fall).abs().sum() < (lost - fall).abs().sum()
    else:  # the birds are those placed, and a count that never falls is a running total
        running = (added.dropna() >= 0).all() and (added > 0).sum() >= 3
    lost = added.fillna(lost).clip(lower=0) if running else lost
    alive = birds if (fall > 0).any() else birds - lost.groupby(frame["flock"]).cumsum()
    return frame.assign(alive=alive, lost=lost)


def _without_slips(records: Records, frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Blank a weight that is half the flock's at an earlier age, or twice that at a later one."""
    if "weight" not in frame:
        return frame
    usual = frame.groupby(["flock", "age"])["weight"].median().dropna()
    keys, by_flock = pd.MultiIndex.from_frame(frame[["flock", "age"]]), usual.groupby("flock")
    earlier, later = (by_flock.shift(step).reindex(keys).to_numpy() for step in (1, -1))
    weight, disorder = frame["weight"], earlier > later
    slip = ~disorder & ((weight < earlier / 2) | (weight > 2 * later))
    for line, kg in zip(frame["line"][slip][:8], weight[slip], strict=False):
        notes.append(
            f"{records.where(line)}: left out a weight of {kg:g} kg, as a slip of the pen."
        )
    grown = weight[frame["age"].between(21, 49)] / frame["age"]
    if "weight" not in records.units and grown.median() > _FASTEST:
        notes.insert(
            0,
            "No broiler weighs so many kg. If the weights are in pounds, give --unit weight=lb.",
        )
    return frame.assign(weight=weight.mask(slip))


def weighings(records: Records) -> tuple[pd.DataFrame, list[str]]:
    """The rows by flock and age, with `line` and `days` since the row before; and notes."""
    notes: list[str] = []
    side_by_side = records.layout != GROWTH_LAYOUTS[0].name
    frame = _side_by_side(records, notes) if side_by_side else records.frame
    frame = _without_targets(frame.assign(flock=frame.get("flock", "all")), side_by_side, notes)
    frame = frame.rename_axis("line").reset_index()
    order = np.lexsort((frame["age"], pd.factorize(frame["flock"])[0]))
    frame = frame.iloc[order].reset_index(drop=True)
    frame["days"] = frame.groupby("flock")["age"].diff().fillna(frame["age"])
    return _counted(_without_slips(records, frame, notes)), notes


def weekly_mortality(frame: pd.DataFrame) -> float | None:
    """Deaths over the bird-days lived, as a share a week; None without deaths and birds."""
    if "lost" not in frame:
        return None
    # The first row's deaths are over an unknown time, unless the sheet begins at placing.
    usual = frame["days"][frame["flock"].duplicated()].median()
    known = frame[(frame["flock"].duplicated() | (frame["days"] <= usual)) & frame["alive"].gt(0)]
    lived = ((known["alive"] + known["lost"] / 2) * known["days"]).sum()
    if not lived > 0:
        return None
    return round(min(float(-np.expm1(-7 * known["lost"].sum() / lived)), 0.5), 6)
