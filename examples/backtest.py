"""Check the dairy model against what happened on one farm, or on many.

    python backtest.py tests.csv services.csv exits.csv --start 2009-01-01
    python backtest.py tests.csv services.csv exits.csv --start 2009-01-01 --herds herd_id

It fits the records before the start, advises at the first test from then on, and compares that with
the next two years. docs/models/dairy.md explains the figures.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import pandas as pd

import growinv as gi
from growinv_dairy import backtest

FORECASTERS = ("model", "last_test", "herd_mates")
EVENTS = ("calves_again", "stays_a_year", "stays")
# Whether more is better.
MEASURES = {"milk_error": False, "margin_rank": True} | {f"{x}_area": True for x in EVENTS}


def farms(files: tuple[str, ...], column: str | None) -> Iterator[tuple[str, list[Any]]]:
    """Each herd's name and tables. Files of several herds have to be plain CSV."""
    if column is None:
        yield Path(files[0]).stem, list(files)
        return
    tables = [pd.read_csv(file, dtype=str, keep_default_na=False) for file in files]
    if lacking := [file for file, table in zip(files, tables, strict=True) if column not in table]:
        raise click.UsageError(f"{lacking[0]} has no column {column!r}")
    for herd in tables[0][column].unique():
        parts = (table[table[column] == herd] for table in tables)
        yield herd, [part for part in parts if len(part)]


def standings(herds: pd.DataFrame) -> pd.DataFrame:
    """Each forecaster's mean over the herds, and in how many the model beat the baselines."""
    rows = {}
    for measure, more in MEASURES.items():
        scores = herds[[f"{measure}_{name}" for name in FORECASTERS]].astype(float).dropna()
        scores = scores.set_axis(FORECASTERS, axis=1)
        wins = scores[list(FORECASTERS[1:])].rsub(scores["model"], axis=0) * (1 if more else -1) > 0
        rows[measure] = {
            **scores.mean().round(2),
            **wins.sum().add_prefix("beats_"),
            "beats_both": wins.all(axis=1).sum(),
            "herds": len(scores),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def calibration(cows: pd.DataFrame, policy: str) -> pd.DataFrame:
    """What was forecast and what happened, for cows with like chances."""
    parts = {}
    for event in EVENTS:
        pairs = cows[[f"{event}_{policy}", event]].dropna().set_axis(["forecast", "seen"], axis=1)
        fifths = pd.cut(pairs["forecast"].clip(1e-9, 1), [0, 0.2, 0.4, 0.6, 0.8, 1])
        bins = pairs.groupby(fifths, observed=True)
        parts[event] = bins.mean().assign(cows=bins.size()).dropna()
        parts[event].index = parts[event].index.astype(str)
        parts[event].loc["all"] = [*pairs.mean(), len(pairs)]
    return pd.concat(parts).round(2).astype({"cows": int})


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--start", required=True, help="The first day that the fit does not see.")
@click.option("--months", default=24, show_default=True, help="How long to follow the cows.")
@click.option("--params", type=click.Path(exists=True), help="The farm's prices and weights.")
@click.option("--mapping", type=click.Path(exists=True), help="Columns and codes, as for advise.")
@click.option("--herds", "column", help="The column that names the herd, if there are several.")
@click.option("--out", type=click.Path(file_okay=False), help="A folder for the tables.")
def main(
    files: tuple[str, ...],
    start: str,
    months: int,
    params: str | None,
    mapping: str | None,
    column: str | None,
    out: str | None,
) -> None:
    summaries, lists = {}, {}
    for herd, tables in farms(files, column):
        try:
            report = backtest(tables, start, params, months=months, mapping=mapping)
        except gi.ModelError as error:
            click.echo(f"{herd} was left out: {error}", err=True)
            continue
        click.echo(f"{herd}: {report.headline}")
        summaries[herd], lists[herd] = report.summary, report.tables["cows"]
    if not summaries:
        sys.exit(1)
    herds, cows = pd.DataFrame.from_dict(summaries, orient="index"), pd.concat(lists)
    click.echo(f"\n{len(cows):,} of {herds['listed'].sum():,} cows were compared.")
    click.echo(standings(herds).to_string())
    for policy in ("advice", "plain_rule"):
        click.echo(f"\nChances under the {policy.replace('_', ' ')}")
        click.echo(calibration(cows, policy).to_string())
    click.echo(f"\n{report.notes[0]}")
    if out:
        Path(out).mkdir(parents=True, exist_ok=True)
        for name, table in (("herds", herds), ("cows", cows.droplevel(1))):
            scratch = Path(out, f"{name}.csv.part")
            table.to_csv(scratch, index_label="herd")
            scratch.replace(scratch.with_suffix(""))


if __name__ == "__main__":
    main()
