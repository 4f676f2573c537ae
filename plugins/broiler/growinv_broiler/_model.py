"""The commands of `broiler`."""

from collections.abc import Mapping
from typing import Any, ClassVar

from growinv.plugin import Model, deferred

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

    solve = deferred("._solve")
    fit = deferred("._fit")
    advise = deferred("._advise")
    simulate = deferred("._simulate")

    def ignored(self, parameters: BroilerParameters) -> dict[str, str]:
        idle, price = parameters.idle_coefficients(), parameters.price
        if price.distribution != "empirical":
            idle["price.shape"] = 'price.distribution = "empirical"'
        if parameters.method != "grid":
            idle["grid_points"] = 'method = "grid"'
        if price.autocorrelation:
            return idle | dict.fromkeys(("method", "grid_points"), "price.autocorrelation = 0")
        return idle | {"price.states": "price.autocorrelation above 0"}
