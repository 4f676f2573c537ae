"""The commands of `plant-replacement`. Each imports what it needs, to keep the others quick."""

from growinv.plugin import Model, Records, Report

from ._layouts import UNITS
from ._parameters import ReplacementParameters


class PlantReplacement(Model[ReplacementParameters]):
    name = "plant-replacement"
    title = "When to replace ageing units that share the cost of a shutdown"
    parameters = ReplacementParameters
    advise_layouts = (UNITS,)

    def solve(self, parameters: ReplacementParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def advise(self, parameters: ReplacementParameters, records: Records) -> Report:
        from ._solve import report_units

        return report_units(parameters, records)
