"""The commands of `sow`. Each imports what it needs, to keep the others quick."""

from growinv.plugin import Model, Records, Report

from ._layouts import LITTERS
from ._parameters import SowParameters


class Sow(Model[SowParameters]):
    name = "sow"
    title = "When to cull a sow or mate her again, from her whole litter record"
    parameters = SowParameters
    fit_layouts = LITTERS
    advise_layouts = LITTERS

    def solve(self, parameters: SowParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def reprice(self, parameters: SowParameters, previous: Report) -> Report:
        from ._solve import solve

        return solve(parameters, brief=True)

    def fit(self, parameters: SowParameters, records: Records) -> Report:
        from ._fit import fit

        return fit(parameters, records)

    def advise(self, parameters: SowParameters, records: Records) -> Report:
        from ._advise import advise

        return advise(parameters, records)

    def simulate(self, parameters: SowParameters, seed: int) -> Report:
        from ._simulate import simulate

        return simulate(parameters, seed)

    def ignored(self, parameters: SowParameters) -> dict[str, str]:
        discounted = parameters.criterion == "discounted"
        return {} if discounted else {"interest_rate": 'criterion = "discounted"'}
