"""The commands of `broiler-schedule`."""

from collections.abc import Mapping
from typing import Any, ClassVar

from growinv.plugin import Model, deferred

from .._layouts import GROWTH_LAYOUTS
from .._presets import SCHEDULE_PRESETS
from ._parameters import ScheduleParameters


class BroilerSchedule(Model[ScheduleParameters]):
    name = "broiler-schedule"
    title = "Sale ages of broiler flocks at known prices"
    parameters = ScheduleParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = SCHEDULE_PRESETS
    fit_layouts = GROWTH_LAYOUTS

    solve = deferred("._solve")

    fit = deferred(".._fit._growth")

    def ignored(self, parameters: ScheduleParameters) -> dict[str, str]:
        return parameters.idle_coefficients()
