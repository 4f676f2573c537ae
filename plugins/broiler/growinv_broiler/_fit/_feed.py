"""Feed records as all that a bird has eaten so far.

A sheet may give feed so far, since the row before or on the day, and for a bird or the house. Its
header settles what it says, and the birds' weight the rest: the plainest reading that gives a
feed conversion that a bird can have is taken, and a note names it.
"""

import itertools
import re

import numpy as np
import pandas as pd

from growinv import ModelError
from growinv.plugin import Records

SO_FAR, SINCE, DAILY = "so far", "since the row before", "on that day"
_STATED = {
    SO_FAR: r"cum|total|to date|so far|\bcfi",
    DAILY: r"daily|(per |/)d(ay)?\b",
    SINCE: r"week|/wk",
}
_MOST_A_BIRD = 200.0  # kg
_CONVERSION = (0.9, 3.5)  # kg of feed for a kg of weight, at the last record


def _a_bird(rows: pd.DataFrame, timing: str, house: bool) -> pd.Series:
    feed, flock = rows["feed"], rows["flock"]
    if timing == SO_FAR and not house:
        return feed
    days = rows["age"].groupby(flock).diff().fillna(rows["age"])
    if timing == SO_FAR:
        feed = feed.groupby(flock).diff().fillna(feed)
    if house:  # over the period, some of those that died ate too
        alive = rows["alive"] + (rows.get("lost", 0) / 2 if timing != DAILY else 0)
        feed = feed / alive.where(alive > 0)
    if timing == DAILY:
        feed = ((feed + feed.groupby(flock).shift(fill_value=0)) / 2 * days).where(days > 1, feed)
    return feed.groupby(flock).cumsum(skipna=False)


def _fault(rows: pd.DataFrame, eaten: pd.Series, timing: str) -> tuple[int, str] | None:
    """The first line at which this reading is impossible, and why."""
    means = rows.assign(feed=eaten).groupby(["flock", "age"]).agg({"feed": "mean", "line": "first"})
    # Records of unnamed flocks may dip a little from one age to the next.
    fallen = means["feed"] < 0.8 * means.groupby("flock")["feed"].cummax()
    faults = {
        "falls with age": means["line"][fallen],
        "is too much for a bird": rows["line"][eaten > _MOST_A_BIRD],
    }
    if "weight" in rows:
        faults["is too little for the weight"] = rows["line"][eaten < 0.6 * rows["weight"] - 0.1]
        grown = rows[(rows["weight"] > 0.5) & eaten.notna()].drop_duplicates("flock", keep="last")
        conversion = eaten[grown.index] / grown["weight"]
        if conversion.median() < _CONVERSION[0]:
            faults["is too little for the weight at the end"] = grown["line"]
        elif conversion.median() > _CONVERSION[1] and (timing != SO_FAR or conversion.median() > 8):
            faults["is too much for the weight"] = grown["line"]
    if timing != SO_FAR:
        steps = rows.groupby("flock")["age"].diff()
        gaps = steps.fillna(rows["age"]) > 1.5 * steps.median()
        faults["cannot be summed, as an earlier period is missing"] = rows["line"][gaps]
        faults["cannot be summed, as a flock has two rows at one age"] = rows["line"][steps == 0]
    return next(((int(lines.iloc[0]), why) for why, lines in faults.items() if len(lines)), None)


def cumulative_feed(records: Records, frame: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Kg a bird, for each row of `weighings`."""
    rows, header = frame[frame["feed"].notna()], records.headers.get("feed", "cumulative")
    if rows.empty:
        return frame["feed"]
    said = f"{header} {records.units.get('feed', '')}".replace("_", " ")
    stated = [timing for timing, words in _STATED.items() if re.search(words, said, re.I)][:1]
    # Without weights nothing could tell the readings apart, so feed is what the manual says it is.
    timings = stated or ([SO_FAR, SINCE, DAILY] if "weight" in rows else [SO_FAR])
    owners = [("a bird's", False, 1.0)]
    if "alive" in rows:
        owners.append(("the house's", True, 1.0))
    if "feed" not in records.units and records.units.get("weight") == "g":
        owners.append(("grams of a bird's", False, 1e-3))
    faults = []
    for (whose, house, size), timing in itertools.product(owners, timings):
        eaten = size * _a_bird(rows, timing, house)
        if stated == [SINCE] and not np.isclose(rows["days"].median(), 7):  # a weekly rate
            eaten = size / 7 * _a_bird(rows, DAILY, house)
        if fault := _fault(rows, eaten, timing):
            faults.append(fault)
            continue
        if faults or timing != SO_FAR:
            notes.append(
                f"Read {header!r} as {whose} feed {timing}, which comes to {eaten.max():.3f} kg a "
                "bird."
            )
        return eaten.reindex(frame.index)
    line, why = faults[0]
    hint = "" if "alive" in rows else " A house's feed needs a column of birds."
    raise ModelError(
        f"{records.where(line)}: feed {why}. It fits the weights neither as cumulative feed nor "
        f"as a day's or a period's; check its unit.{hint}"
    )
