"""The commands of `plant-replacement`."""

from growinv.plugin import Model, deferred

from ._layouts import UNITS
from ._parameters import ReplacementParameters


class PlantReplacement(Model[ReplacementParameters]):
    name = "plant-replacement"
    title = "When to replace ageing units that share the cost of a shutdown"
    parameters = ReplacementParameters
    advise_layouts = (UNITS,)

    solve = deferred("._solve")

    advise = deferred("._solve")
