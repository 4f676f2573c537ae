"""The commands of `sow-herd`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from growinv.plugin import Records, Report
from growinv.plugin.herd import HerdModel

from .._layouts import HERD
from ._parameters import WEEK, SowHerdParameters

if TYPE_CHECKING:
    from growinv.herd import Herd, State


class SowHerd(HerdModel[SowHerdParameters]):
    name = "sow-herd"
    title = "Which sows to cull when the supply of gilts is limited"
    parameters = SowHerdParameters
    advise_layouts = HERD
    replacement = "gilt"
    periods_per_year = 365.25 / WEEK
    unused = ("criterion", "interest_rate", "simulated_sows")

    def herd(
        self, parameters: SowHerdParameters, records: Records | None
    ) -> tuple[Herd, State | None]:
        from ._problem import herd_of, today

        return today(parameters, records)[:2] if records else (herd_of(parameters), None)

    def advise(self, parameters: SowHerdParameters, records: Records) -> Report:
        from ._advise import advise

        return advise(self, parameters, records)
