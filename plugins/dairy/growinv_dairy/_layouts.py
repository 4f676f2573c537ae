"""The tables that `fit` and `advise` read."""

from dataclasses import replace

from growinv.plugin import Column, Layout

_ID = Column(
    "id",
    kind="text",
    aliases=("cow", "cow id", "cow no", "cow number", "animal", "animal id", "ear tag", "tag"),
    meaning="the cow's number",
)
_LACTATION = Column(
    "lactation",
    kind="integer",
    aliases=("lact", "parity", "lactation number", "lactation no", "lact no"),
    meaning="calvings so far",
    minimum=0,
    maximum=30,
)
_DAYS_IN_MILK = Column(
    "days_in_milk",
    aliases=("dim", "days since calving"),
    unit="days",
    meaning="days since calving, counting on while she is dry",
    minimum=0,
    maximum=3000,
    blanks=True,
)
_DAYS_PREGNANT = Column(
    "days_pregnant",
    aliases=("dcc", "days carried calf", "days carrying calf", "days in calf"),
    unit="days",
    meaning="days since conception; 0 or blank if she is open",
    minimum=0,
    maximum=3000,
    blanks=True,
)
_MILK = Column(
    "milk",
    aliases=("milk kg", "milk yield", "yield", "daily milk", "test day milk"),
    unit="kg",
    meaning="a test day's yield",
    minimum=0,
    maximum=150,
    usual_mean=(4, 52),
    blanks=True,
)
_NAME = Column(
    "name",
    kind="text",
    aliases=("cow name",),
    required=False,
    blanks=True,
    meaning="her name, which is carried through",
)
_MASTITIS = Column(
    "mastitis",
    kind="text",
    aliases=("mast", "mastitis cases"),
    meaning="yes, or a number of cases, if she has had mastitis",
    required=False,
    blanks=True,
)

HERD = Layout(
    "herd list", (_ID, _LACTATION, _DAYS_IN_MILK, _DAYS_PREGNANT, _MILK, _NAME, _MASTITIS)
)

_TEST = (
    _LACTATION,
    _DAYS_IN_MILK,
    _MILK,
    replace(_DAYS_PREGNANT, required=False),
    Column(
        "test_date",
        kind="date",
        aliases=("date", "tdat"),
        required=False,
        blanks=True,
        meaning="the day of the test",
    ),
)
TEST_DAYS = (
    Layout("test days by cow", (_ID, *_TEST)),
    Layout(
        "test days by lactation",
        (
            Column("lactation_id", kind="text", meaning="one number for each lactation of a cow"),
            Column(
                "birth_date",
                kind="date",
                aliases=("bdat",),
                required=False,
                blanks=True,
                meaning="links a cow's lactations",
            ),
            *_TEST,
        ),
    ),
)
