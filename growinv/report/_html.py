"""A report as one self-contained page, or as a fragment for a notebook."""

from __future__ import annotations

import base64
import functools
import io
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..plugin import Chart, Parameters, Report
from ..plugin._catalogue import parameter_rows
from ._extra import installed, require
from ._figures import draw
from ._values import columns, is_number, label, shown, summary_rows

if TYPE_CHECKING:
    import jinja2
    import pandas as pd

PAGE_ROWS = 20_000
_NOTEBOOK_ROWS = 10


@functools.cache
def _templates() -> jinja2.Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )


def svg(chart: Chart, units: Mapping[str, str] | None = None) -> str:
    """A chart as SVG, the same each time."""
    figure, text = draw(chart, units=units), io.StringIO()
    import matplotlib

    style: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "growinv"}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the fonts
        figure.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _table(name: str, frame: pd.DataFrame, units: Mapping[str, str], rows: int) -> dict[str, Any]:
    heads, cells = [], []
    for column, values in columns(frame.head(rows)).items():
        numeric = any(map(is_number, values))
        heads.append({"name": label(column), "unit": units.get(column, ""), "numeric": numeric})
        # Numbers sort by their exact value, not by the rounded one on show.
        keys = [f"{value:.12g}" if is_number(value) else "" for value in values]
        cells.append(list(zip(shown(values), keys, strict=True)))
    body = list(zip(*cells, strict=True))
    return {"name": label(name), "heads": heads, "rows": body, "count": len(frame)}


def _render(report: Report, template: str, rows: int) -> str:
    charts = report.charts.values() if installed("matplotlib") else ()
    known = isinstance(report.parameters, Parameters)
    return (
        _templates()
        .get_template(template)
        .render(
            report=report,
            version=__version__,
            summary=summary_rows(report),
            charts=[
                (chart.title, base64.b64encode(svg(chart, report.units).encode()).decode())
                for chart in charts
            ],
            tables=[
                _table(name, table, report.units, rows) for name, table in report.tables.items()
            ],
            parameters=parameter_rows(report.parameters) if known else [],
        )
    )


def to_html(report: Report) -> str:
    """A page that needs no other file: summary, charts, sortable tables, notes and parameters."""
    require("an HTML page", "jinja2", "matplotlib")
    return _render(report, "page.html", PAGE_ROWS)


def notebook_html(report: Report) -> str | None:
    """The top of a report, without scripts; None without Jinja2, so that the text is shown."""
    return _render(report, "notebook.html", _NOTEBOOK_ROWS) if installed("jinja2") else None
