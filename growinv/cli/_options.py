"""The options that commands share."""

import os
from collections.abc import Callable
from typing import Any

import click

from ..io import check_folder

Decorator = Callable[[Any], Any]


def _pairs(_: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        parts = text.rpartition("=") if option.name == "codes" else text.partition("=")
        name, equals, value = (part.strip() for part in parts)
        if not (name and equals):
            raise click.BadParameter(f"{text!r} is not {option.metavar}")
        if name in pairs and option.name == "vary":
            raise click.BadParameter(f"{name} is given twice")
        pairs.pop(name, None)
        pairs[name] = value
    return pairs


def _folder(_: click.Context, __: click.Parameter, folder: str | None) -> str | None:
    if folder is not None:
        check_folder(folder)
    return folder


def record_files(_: click.Context, __: click.Parameter, paths: tuple[str, ...]) -> tuple[str, ...]:
    """Refuse what was meant as a parameter."""
    for path in paths[1:]:
        if path.lower().endswith(".toml") or ("=" in path and not os.path.exists(path)):
            raise click.UsageError(f"Got unexpected extra argument ({path})")
    return paths


def pairs(*names: str, metavar: str, help: str) -> Decorator:
    """A repeatable NAME=VALUE option, which arrives as a dict."""
    return click.option(*names, multiple=True, metavar=metavar, callback=_pairs, help=help)


def _together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


parameters = _together(
    click.option("--params", multiple=True, metavar="FILE", help="A parameter file; later win."),
    click.option("--preset", metavar="NAME", help="One of the model's named sets of parameters."),
    pairs("--set", "changes", metavar="NAME=VALUE", help="One parameter; dotted when nested."),
)
files = _together(
    click.option(
        "--out", metavar="DIR", callback=_folder, help="Write the results into this folder."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON only."),
)
output = _together(
    files,
    click.option(
        "--rows",
        type=click.IntRange(0),
        metavar="N",
        help="Print every table and column, with so many rows.",
    ),
)
reading = _together(
    pairs("--unit", "units", metavar="NAME=UNIT", help="The unit of a column, such as milk=lb."),
    pairs(
        "--column",
        "columns",
        metavar="NAME=HEADER",
        help="The header of a column; or its position '#7', a sum A+B, or none.",
    ),
    pairs("--code", "codes", metavar="TEXT=MEANING", help="What a status in the file means."),
    click.option("--date", metavar="DATE", help="The day in question; later records are ignored."),
    click.option("--mapping", metavar="FILE", help="The mapping.toml of an earlier --out."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="The order within dates."
    ),
)
