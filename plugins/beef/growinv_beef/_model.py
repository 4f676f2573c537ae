"""The commands of `beef-trade`. Each imports what it needs, to keep the others quick."""

from growinv.plugin import Model, Records, Report

from ._layouts import ANNUAL
from ._parameters import BeefParameters


class BeefTrade(Model[BeefParameters]):
    """The quota that best weighs consumers against producers while the market is being learnt."""

    name = "beef-trade"
    title = "The US beef import quota, set while learning the market"
    parameters = BeefParameters
    fit_layouts = (ANNUAL,)
    advise_layouts = (ANNUAL,)

    def solve(self, parameters: BeefParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def reprice(self, parameters: BeefParameters, previous: Report) -> Report:
        from ._solve import reprice

        return reprice(parameters)

    def fit(self, parameters: BeefParameters, records: Records) -> Report:
        from ._fit import fit

        return fit(parameters, records)

    def advise(self, parameters: BeefParameters, records: Records) -> Report:
        from ._advise import advise

        return advise(parameters, records)

    def simulate(self, parameters: BeefParameters, seed: int) -> Report:
        from ._simulate import simulate

        return simulate(parameters, seed)
