"""The commands of `broiler`. Each imports what it needs, to keep the others quick."""

from collections.abc import Mapping
from typing import Any, ClassVar

from growinv.plugin import Model, Records, Report

from ._layouts import FLOCKS, GROWTH_LAYOUTS, PRICE_LAYOUTS
from ._parameters import BroilerParameters
from ._presets import BROILER_PRESETS


class Broiler(Model[BroilerParameters]):
    name = "broiler"
    title = "Sell a broiler flock at today's price, or wait"
    parameters = BroilerParameters
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = BROILER_PRESETS
    fit_layouts = (GROWTH_LAYOUTS[0], *PRICE_LAYOUTS, GROWTH_LAYOUTS[1])
    advise_layouts = (FLOCKS,)

    def solve(self, parameters: BroilerParameters) -> Report:
        from ._solve import solve

        return solve(parameters)

    def fit(self, parameters: BroilerParameters, records: Records) -> Report:
        from ._fit import fit

        return fit(parameters, records)

    def advise(self, parameters: BroilerParameters, records: Records) -> Report:
        from ._advise import advise

        return advise(parameters, records)

    def simulate(self, parameters: BroilerParameters, seed: int) -> Report:
        from ._simulate import simulate

        return simulate(parameters, seed)

    def ignored(self, parameters: BroilerParameters) -> dict[str, str]:
        idle, price = parameters.idle_coefficients(), parameters.price
        if price.distribution != "empirical":
            idle["price.shape"] = 'price.distribution = "empirical"'
        if parameters.method != "grid":
            idle["grid_points"] = 'method = "grid"'
        if price.autocorrelation:
            return idle | dict.fromkeys(("method", "grid_points"), "price.autocorrelation = 0")
        return idle | {"price.states": "price.autocorrelation above 0"}
