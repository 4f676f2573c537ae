"""Several files as one table, and their ids as one set."""

import dataclasses

import numpy as np
import pandas as pd

from ..._core.errors import ModelError
from ._animals import EXITS
from ._records import Origin, Records, origin


def _filled(frame: pd.DataFrame) -> pd.DataFrame:
    texts = [name for name, kind in frame.dtypes.items() if kind.kind == "O"]
    return frame.fillna(dict.fromkeys(texts, ""))


def concatenated(tables: list[Records]) -> Records:
    """The rows of all tables, less those that an earlier file has too."""
    first, *others = tables
    if not others:
        return first
    columns = origin(first).columns
    for name, column in columns.items():
        lacking = [table.source for table in tables if name not in table.frame]
        if not column.blanks and 0 < len(lacking) < len(tables):
            raise ModelError(f"{lacking[0]} lacks the column {name!r}, which another file has")

    parts, frames, aside, offset = [], [], [], 0
    for table in tables:
        parts.append((offset, table))
        frames.append(table.frame.set_axis(table.frame.index + offset))
        lines = list(table.frame.index[-1:])
        if table.set_aside is not None:
            aside.append(table.set_aside.set_axis(table.set_aside.index + offset))
            lines.append(table.set_aside.index[-1])
        offset += max(lines, default=0)
    frame = _filled(pd.concat(frames))
    file = np.repeat(np.arange(len(tables)), [len(part) for part in frames])
    # Exports overlap. Equal rows within one file are the model's to judge.
    repeated = frame.duplicated().to_numpy() & ~frame.assign(_file=file).duplicated().to_numpy()
    notes = [note for table in tables for note in table.notes]
    if repeated.any():
        notes.append(f"ignored {repeated.sum():,} rows that are also in an earlier file")
    joined = dataclasses.replace(
        first,
        frame=frame[~repeated],
        source=" and ".join(table.source for table in tables),
        headers={name: text for table in tables for name, text in table.headers.items()},
        units={name: unit for table in tables for name, unit in table.units.items()},
        notes=tuple(notes),
        set_aside=_filled(pd.concat(aside)) if aside else None,
        _origin=Origin(
            columns,
            tuple(reading for table in tables for reading in origin(table).readings),
            parts=tuple(parts),
        ),
    )
    for name in (name for name, column in columns.items() if column.unique and name in frame):
        values = joined.frame[name].dropna()
        if (again := values.duplicated() & (values != "")).any():
            line = values.index[again][0]
            raise ModelError(f"{joined.where(line, name)}: {values[line]} is in another file too")
    return joined


def _bare(ids: pd.Index) -> pd.Index:
    return ids.str.casefold().str.replace(r"\s|^0+(?=.)", "", regex=True)


def with_ids_of(main: Records, table: Records, name: str, *, beside: bool) -> Records:
    """`table`, with its ids spelt as in `main` where they differ only by zeros, case or spaces.

    Ids of a table `beside` the main one that match none are counted, since their events are lost.
    """
    if name not in main.frame or table.frame.empty:
        return table
    ours, theirs = (pd.Index(x.frame[name].unique(), dtype=object) for x in (main, table))
    if main.set_aside is not None:
        ours = ours.union(pd.Index(main.set_aside[name], dtype=object).unique())
    strange = theirs[~theirs.isin(ours)]
    spelt = pd.Series(ours, _bare(ours))
    spelt = spelt[~spelt.index.duplicated(keep=False) & ~ours.isin(theirs)]
    found = pd.Series(_bare(strange).map(spelt), strange)
    notes, matched, lost = [], found.dropna(), found.index[found.isna()]
    if len(matched):
        notes.append(
            f"took ids such as {matched.index[0]!r} to be those such as {matched.iloc[0]!r}"
        )
    if beside and len(lost):
        count = f"{len(lost):,} of its {len(theirs):,} ids"
        such = f"{count}, such as {lost[0]!r}, are not in {main.source}"
        # Those who left long ago are rightly missing, and so are the young among the services.
        if len(lost) == len(theirs) >= 5 and table.layout != EXITS:
            raise ModelError(f"{table.source}: {such}; do the files number the animals alike?")
        notes.append(such)

    def respelt(frame: pd.DataFrame) -> pd.DataFrame:
        if matched.empty:
            return frame
        return frame.assign(**{name: frame[name].map(matched).fillna(frame[name])})

    return dataclasses.replace(
        table,
        frame=respelt(table.frame),
        set_aside=None if table.set_aside is None else respelt(table.set_aside),
        notes=(*table.notes, *(f"{table.source}: {note}" for note in notes)),
    )
