"""The commands of `plant-expansion`. Each imports what it needs, to keep the others quick."""

from collections.abc import Mapping
from typing import Any, ClassVar

from growinv.plugin import Model, Report

from ._parameters import BASE_CASE, ExpansionParameters


class PlantExpansion(Model[ExpansionParameters]):
    name = "plant-expansion"
    title = "When to add capacity, how much, and which old units to retire"
    parameters = ExpansionParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"trippi": BASE_CASE}

    def solve(self, parameters: ExpansionParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def simulate(self, parameters: ExpansionParameters, seed: int) -> Report:
        from ._simulate import simulate

        return simulate(parameters, seed)
