"""The tables that `fit` and `advise` read."""

from dataclasses import replace

from growinv.plugin import Column, Layout

from ._parameters import OLDEST

_AGE = Column(
    "age", aliases=("day", "days", "day of age"), unit="days", meaning="days since hatching",
    minimum=0, maximum=OLDEST, usual_mean=(13, OLDEST),
)  # fmt: skip
_FLOCK = Column(
    "flock",
    kind="text",
    aliases=("batch", "house", "pen", "bird", "chick", "id"),
    required=False,
    meaning="the flock's name",
)
PRICE = Column(
    "price", aliases=("live price",), unit="money/kg", meaning="the price of live birds",
    minimum=1e-9, maximum=1e9, blanks=True,
)  # fmt: skip
WEIGHT = Column(
    "weight", aliases=("live weight", "body weight", "mean weight", "bw"), unit="kg",
    meaning="the live weight of a bird", minimum=0.001, maximum=50, blanks=True,
)  # fmt: skip
FEED = Column(
    "feed", aliases=("cumulative feed", "cum feed", "total feed"), unit="kg",
    meaning="all the feed that a bird has eaten", minimum=0, maximum=200, required=False,
    blanks=True,
)  # fmt: skip

_WEIGHED_AT = replace(_AGE, usual_mean=(7, OLDEST))
GROWTH_LAYOUTS = (
    Layout("weighings", (_WEIGHED_AT, WEIGHT, FEED, _FLOCK)),
    Layout("curves side by side", (replace(_WEIGHED_AT, unique=True),), others="number"),
)
PRICE_LAYOUTS = (
    Layout(
        "dated prices",
        (Column("date", kind="date", unique=True, meaning="the day of the price"), PRICE),
    ),
    Layout(
        "monthly prices",
        (
            Column("year", kind="integer", minimum=1700, maximum=2200, meaning="of the price"),
            Column("month", kind="integer", minimum=1, maximum=12, meaning="of the price, 1 to 12"),
            replace(PRICE, required=False),
        ),
        others="number",
    ),
)
FLOCKS = Layout(
    "flocks",
    (
        _FLOCK,
        _AGE,
        replace(PRICE, blanks=False),
        Column(
            "birds",
            kind="integer",
            aliases=("placed",),
            minimum=0,
            required=False,
            meaning="the number placed",
        ),
        Column(
            "week",
            kind="integer",
            minimum=1,
            maximum=53,
            required=False,
            meaning="of the year, for a seasonal model",
        ),
        Column("date", kind="date", required=False, meaning="the day of the price"),
    ),
)
