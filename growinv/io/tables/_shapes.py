"""Several columns as one: parts that are summed, and wide tables that are stacked."""

from typing import Any

import numpy as np
import pandas as pd

from ..._core.errors import ModelError
from ..._core.wording import lines_phrase
from ._choices import Choices
from ._fields import Field
from ._header_rows import Header
from ._numbers import check_mean, range_faults, unit_factor
from ._rows import Body


def summed(found: Field, body: Body, date: np.datetime64 | None) -> np.ndarray:
    """The sum of a field's columns, blank where a part was not measured; of dates, the latest."""
    parts, lines = np.array(found.values), np.array(body.lines)
    if found.column.kind == "date":
        if date is not None:
            parts[parts > date] = np.datetime64("NaT")
        return np.fmax.reduce(parts)
    if found.column.parts:
        parts[(parts == 0) & (parts > 0).any(axis=0)] = np.nan
    used = ~np.isnan(parts).all(axis=1)  # a third milking that nobody has
    total = parts[used if used.any() else slice(None)].sum(axis=0)
    title = " + ".join(repr(cells.header) for cells in found.cells)
    if (partial := np.isnan(total) & ~np.isnan(parts).all(axis=0)).any():
        where = lines_phrase(lines[partial].tolist())
        body.notes.append(f"took {title} as blank on {where}, where a part is missing")
    for problem, wrong in range_faults(total, found.column).items():
        for line, value in zip(lines[wrong].tolist(), total[wrong], strict=True):
            body.faults.setdefault(line, f"{title}, {value:g}, {problem}")
    return total


def _steps(header: Header, found: Field, choices: Choices) -> np.ndarray:
    """The value that each of a field's headers gives to the column that it runs across."""
    across = next(c for c in header.match.layout.columns if c.name == found.column.across)
    place = f"{header.grid.source}, line {header.line}, the {across.name} in the headers"
    numbers, units = zip(*(header.match.steps[p] for p in found.positions), strict=True)
    asked = choices.units.get(across.name, "")
    sizes = [unit_factor(asked or unit, across, place) for unit in units]
    steps = np.multiply(numbers, sizes)
    if not asked:
        check_mean(steps, across, place, stated=all(units))
    for problem, wrong in range_faults(steps, across).items():
        if wrong.any():
            raise ModelError(f"{place}: {steps[wrong][0]:g} {problem}")
    if len(set(steps)) < len(steps):
        raise ModelError(f"{place}: two columns of {found.column.name} have the same one")
    return steps


def stacked(
    frame: pd.DataFrame, header: Header, wide: list[Field], choices: Choices
) -> pd.DataFrame:
    """A row for each filled cell of the `wide` fields, with the rest of its row in `frame`.

    `frame` is indexed by row. If it has the column that the headers run across, such as a sow's
    present parity, that value gets a row too.
    """
    across = wide[0].column.across
    long = pd.DataFrame()
    for found in wide:
        cells = pd.DataFrame(np.transpose(found.values), columns=_steps(header, found, choices))
        column: Any = (
            cells.loc[frame.index].rename_axis(index="row", columns=across).stack().dropna()
        )
        part = column.to_frame(found.column.name)
        long = part if found is wide[0] else long.join(part, how="outer")
    if across in frame:
        present = pd.MultiIndex.from_arrays([frame.index, frame[across]], names=long.index.names)
        beyond = (
            long.index.get_level_values(across)
            > frame[across][long.index.get_level_values("row")].to_numpy()
        )
        long = long[~(beyond & (long.fillna(0) == 0).all(axis=1))]  # padding
        long = long.reindex(long.index.union(present))
    elif wide[0].column.blanks:  # an animal with nothing yet is still an animal
        empty = frame.index.difference(long.index.get_level_values("row"))
        nothing = pd.MultiIndex.from_arrays([empty, np.zeros(len(empty))], names=long.index.names)
        long = long.reindex(long.index.union(nothing))
    long = long.sort_index().reset_index(across)
    return long.join(frame.drop(columns=across, errors="ignore"))
