"""What a model hands back."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._content import Content
from ._figures import figures
from ._html import notebook_html
from ._terminal import to_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Report(Content):
    """The result of a command.

    `headline` is the decision in a sentence. `summary` holds numbers, text, booleans or None.
    `units` gives the unit of summary entries and table columns, by name. `notes` are assumptions
    and cautions for the reader. `parameters` are those used or, from `fit`, those estimated; the
    core fills in `model`, and `parameters` where they are None.

    `brief` names the summary entries, and the columns of the first table, that the terminal shows
    at first; it shows them all if none is named. The page puts those columns on the left. `display`
    gives, by name, a unit and the factor to it for the terminal and the page: {"rate": ("% a year",
    100)}. JSON, CSV and the workbook keep `units`. `mapping` is the text of the mapping file for
    the records that were read.
    """

    @functools.cached_property
    def figures(self) -> Mapping[str, Figure]:
        """The charts as matplotlib figures, by name. Needs the extra `report`."""
        return figures(self)

    def __repr__(self) -> str:
        return to_text(self, rows=10)

    def _repr_html_(self) -> str | None:
        return notebook_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "figures"}
