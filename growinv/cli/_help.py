"""Help beyond click's own: a model's columns, and hints for common slips."""

import re

import click

from .._core.wording import listing
from ..io import Column
from ..plugin import models

_ADVICE_BY_PRICE = (
    "To compare advice under several prices, run `growinv advise` with --set for each."
)
# By the command and click's complaint.
_HINTS = {
    r"extra argument.*\.toml": "Give a parameter file with --params.",
    r"extra argument.*\w=": "Give a parameter with --set NAME=VALUE.",
    r"^(fit|advise) Missing argument": "Give a model from `growinv list`, and then the records.",
    r"^advise No such option.*--vary": _ADVICE_BY_PRICE,
    r"^sweep .*extra argument": f"A sweep takes no records. {_ADVICE_BY_PRICE}",
}


def with_hint(error: click.UsageError, command: str | None) -> click.UsageError:
    """The error, and what was probably meant."""
    complaint = error.format_message()
    for sign, hint in _HINTS.items():
        if re.search(sign, f"{command} {complaint}"):
            return click.UsageError(f"{complaint}\n{hint}", error.ctx)
    return error


def _described(column: Column) -> str:
    facts = [column.unit or column.kind]
    if column.instead_of:
        facts.append(f"instead of {column.instead_of}")
    elif not column.required:
        facts.append("optional")
    also = f" [or: {listing(column.aliases, 6)}]" if column.aliases else ""
    return f"({', '.join(facts)}) {column.meaning}".rstrip() + also


class TakesRecords(click.Command):
    """`fit` or `advise`, whose help lists the columns of the model that is named beside it."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["growinv.words"] = list(args)  # --help acts before the arguments are read
        return super().parse_args(ctx, args)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        words = ctx.meta.get("growinv.words", ())
        model = next((models()[word] for word in words if word in models()), None)
        if model is None:
            formatter.write_paragraph()
            formatter.write_text(f"`growinv {self.name} MODEL --help` lists a model's columns.")
        for number, layout in enumerate(getattr(model, f"{self.name}_layouts", ())):
            rows = [(column.name, _described(column)) for column in layout.columns]
            if layout.others != "ignore":
                rows.append(("...", f"({layout.others}) further columns"))
            opening = "A further file" if layout.beside else "Or" if number else "RECORDS"
            with formatter.section(f"{opening} as {layout.name}"):
                formatter.write_dl(rows)
