"""The table of units."""

from growinv.plugin import Column, Layout

UNITS = Layout(
    "units",
    (
        Column(
            "unit",
            kind="text",
            aliases=("id", "name", "machine"),
            unique=True,
            meaning="the unit's name",
        ),
        Column("size", aliases=("capacity",), meaning="capacity", minimum=0),
        Column("age", meaning="periods since it was new", minimum=0, maximum=500),
        *(
            Column(name, meaning=meaning, minimum=least, maximum=most, required=False, blanks=True)
            for name, meaning, least, most in (
                ("running_cost", "per size and period, when new", 0, None),
                ("ageing", "factor of growth in running cost each period", 0.5, 3),
                ("unit_cost", "price of a replacement, per size", 0, None),
            )
        ),
    ),
    whole=True,
)
