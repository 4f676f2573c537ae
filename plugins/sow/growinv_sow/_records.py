"""Litter records, a row per litter, gathered into a row per sow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import growinv as gi
from growinv.plugin import Records

from ._litters import Floats, Integers

_PRESENT = ("", "-", "0", "0.0", "n", "no", "false")


@dataclass(frozen=True, eq=False)
class Histories:
    """`born_alive` has a column per litter from the first, with NaN where it is unknown."""

    sows: NDArray[np.object_]
    born_alive: Floats
    parity: Integers
    returns: Integers
    removed: NDArray[np.bool_]


def histories(records: Records) -> Histories:
    frame = records.frame
    repeated = frame.duplicated(["sow", "parity"])
    if repeated.any():
        line = frame.index[repeated][0]
        sow, parity = frame["sow"][line], frame["parity"][line]
        first = frame.index[(frame["sow"] == sow) & (frame["parity"] == parity)][0]
        raise gi.ModelError(
            f"{records.where(line)}: sow {sow!r} already has parity {parity} on line {first}"
        )
    unborn = (frame["parity"] == 0) & (frame["born_alive"] > 0)
    if unborn.any():
        raise gi.ModelError(
            f"{records.where(frame.index[unborn][0], 'parity')}: parity 0 is a gilt without a "
            "litter; number the litters from 1"
        )
    row, sows = pd.factorize(frame["sow"])
    parities = frame["parity"].to_numpy(np.int64)
    born_alive = np.full((len(sows), max(parities.max(), 1) + 1), np.nan)
    born_alive[row, parities] = frame["born_alive"]
    parity = np.zeros(len(sows), np.int64)
    np.maximum.at(parity, row, parities)
    returns, removed = np.zeros_like(parity), np.zeros(len(sows), bool)
    if "returns" in frame:
        latest = parities == parity[row]
        returns[row[latest]] = frame["returns"].fillna(0)[latest]
    if "removed" in frame:
        removed[row[~frame["removed"].str.lower().isin(_PRESENT)]] = True
    return Histories(np.asarray(sows, object), born_alive[:, 1:], parity, returns, removed)


def herd_today(records: Records) -> Histories:
    """The histories of a herd that still has sows."""
    herd = histories(records)
    if herd.removed.all():
        raise gi.ModelError(f"{records.source}: every sow is marked as removed")
    return herd
