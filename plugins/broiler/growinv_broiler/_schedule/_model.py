"""The commands of `broiler-schedule`. Each imports what it needs, to keep the others quick."""

from collections.abc import Mapping
from typing import Any, ClassVar

from growinv.plugin import Model, Records, Report

from .._layouts import GROWTH_LAYOUTS
from .._presets import SCHEDULE_PRESETS
from ._parameters import ScheduleParameters


class BroilerSchedule(Model[ScheduleParameters]):
    name = "broiler-schedule"
    title = "Sale ages of broiler flocks at known prices"
    parameters = ScheduleParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = SCHEDULE_PRESETS
    fit_layouts = GROWTH_LAYOUTS

    def solve(self, parameters: ScheduleParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def fit(self, parameters: ScheduleParameters, records: Records) -> Report:
        from .._fit._growth import fit_growth

        return fit_growth(parameters, records)

    def ignored(self, parameters: ScheduleParameters) -> dict[str, str]:
        return parameters.idle_coefficients()
