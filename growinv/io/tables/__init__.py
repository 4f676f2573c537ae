"""Users' records: CSV files, workbooks, HTML tables and DataFrames."""

from typing import TYPE_CHECKING

from ..._core.lazy import lazy_names
from ._animals import Animals
from ._choices import mapping_text
from ._layout import Column, Layout
from ._records import Records, origin

if TYPE_CHECKING:
    from ._read import read_table
else:
    __getattr__ = lazy_names(__name__, {"read_table": "._read"})
