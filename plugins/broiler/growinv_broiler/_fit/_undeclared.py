"""Columns that a table names freely, such as one for each flock or market."""

import re

import pandas as pd

from growinv import ModelError
from growinv.plugin import Column, Floats, Layout, Records, read_table


def reread(records: Records, header: str, column: Column, unit: str) -> Floats:
    """An undeclared column, converted from `unit` and checked as `column`."""
    frame = pd.DataFrame(
        {"line": records.frame.index, column.name: records.frame[header].to_numpy()}
    )
    layout = Layout(header, (Column("line"), column))
    try:
        found = read_table(frame, layout, units={column.name: unit} if unit else None)
    except ModelError as error:
        row = re.search(r"line (\d+)", str(error))
        place = records.where(records.frame.index[int(row[1]) - 1], header) if row else header
        raise ModelError(f"{place}: {str(error).partition(': ')[2] or error}") from None
    return found.frame[column.name].to_numpy()
