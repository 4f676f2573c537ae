"""The commands of `sector-risk`. Each imports what it needs, to keep the others quick."""

from growinv.plugin import Model, Records, Report

from ._layouts import OBSERVED
from ._parameters import SectorParameters


class SectorRisk(Model[SectorParameters]):
    name = "sector-risk"
    title = "What a farm sector plants, and at what prices, when farmers avoid risk"
    parameters = SectorParameters
    fit_layouts = (OBSERVED,)

    def solve(self, parameters: SectorParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def reprice(self, parameters: SectorParameters, previous: Report) -> Report:
        from ._solve import reprice

        return reprice(parameters, previous)

    def fit(self, parameters: SectorParameters, records: Records) -> Report:
        from ._fit import fit

        return fit(parameters, records)

    def simulate(self, parameters: SectorParameters, seed: int) -> Report:
        from ._simulate import simulate

        return simulate(parameters, seed)
