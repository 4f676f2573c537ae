"""The tables that `fit` and `advise` read."""

from dataclasses import replace

from growinv.plugin import Column, Layout

from ._parameters import MOST_PARITIES

LITTERS = Layout(
    "litters",
    (
        Column(
            "sow",
            kind="text",
            aliases=("id", "sow id", "sow number", "sow no", "tag", "ear tag", "animal"),
            meaning="The sow's name or number",
        ),
        Column(
            "parity",
            kind="integer",
            aliases=("par", "litter number", "litter no"),
            meaning="The number of the litter; 0 for a gilt that has had none",
            minimum=0,
            maximum=MOST_PARITIES,
        ),
        Column(
            "born_alive",
            aliases=("live born", "born live", "pigs born alive", "nba", "ba", "litter size"),
            meaning="Piglets born alive; blank if unknown",
            minimum=0,
            maximum=45,
            blanks=True,
        ),
        Column(
            "weaned",
            aliases=("pigs weaned", "piglets weaned", "number weaned"),
            meaning="Piglets weaned, for fit",
            minimum=0,
            maximum=45,
            required=False,
            blanks=True,
        ),
        Column(
            "returns",
            kind="integer",
            aliases=("repeats", "returns to heat"),
            meaning="Returns to heat since this litter; advise reads each sow's latest row",
            minimum=0,
            maximum=20,
            required=False,
            blanks=True,
        ),
        Column(
            "removed",
            kind="text",
            aliases=("culled", "cull date", "removal date"),
            meaning="A date, a reason or yes for a sow that has left; advise skips her",
            required=False,
            blanks=True,
        ),
    ),
)
_OPEN = Column(
    "open",
    kind="text",
    aliases=("to mate", "to serve"),
    meaning="Yes, in her latest row, for a sow weaned or back in heat this week",
    required=False,
    blanks=True,
)
HERD = replace(LITTERS, columns=(*LITTERS.columns, _OPEN))
