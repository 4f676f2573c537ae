"""The commands of `sector-risk`."""

from growinv.plugin import Model, deferred

from ._layouts import OBSERVED
from ._parameters import SectorParameters


class SectorRisk(Model[SectorParameters]):
    name = "sector-risk"
    title = "What a farm sector plants, and at what prices, when farmers avoid risk"
    parameters = SectorParameters
    fit_layouts = (OBSERVED,)

    solve = deferred("._solve")
    reprice = deferred("._solve")
    fit = deferred("._fit")
    simulate = deferred("._simulate")
