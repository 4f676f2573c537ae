"""The table that `fit` and `advise` read."""

from growinv.plugin import Column, Layout


def _column(
    name: str, unit: str, meaning: str, usual: tuple[float, float], minimum: float = 1e-6
) -> Column:
    return Column(name, unit=unit, meaning=meaning, minimum=minimum, usual_mean=usual, blanks=True)


_INDEX = (5.0, 5000.0)
ANNUAL = Layout(
    "annual",
    (
        Column(
            "year",
            kind="integer",
            minimum=1800,
            maximum=2300,
            unique=True,
            meaning="one row for each",
        ),
        _column("population_m", "million", "population", (50, 1000)),
        _column("beef_disappearance_mlb", "million lb", "beef used, as carcass", (3e3, 1e5)),
        _column("beef_imports_mlb", "million lb", "beef imported, as carcass", (20, 3e4), 0),
        _column("beef_cows_jan1_khead", "1000 head", "beef cows on 1 January", (3e3, 2e5)),
        _column("steer_heifer_usd_cwt", "$/cwt", "nominal price of fed cattle", (5, 1000)),
        _column("corn_usd_bu", "$/bu", "nominal price of corn", (0.2, 40)),
        _column("cpi_all", "index", "consumer prices, 1982-84 = 100", _INDEX),
        _column("cpi_beef_veal", "index", "retail beef prices, 1982-84 = 100", _INDEX),
        _column("cpi_pork", "index", "retail pork prices, 1982-84 = 100", _INDEX),
        _column("cpi_poultry", "index", "retail poultry prices, 1982-84 = 100", _INDEX),
    ),
    whole=True,
)
