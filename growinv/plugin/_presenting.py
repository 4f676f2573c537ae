"""A report in the user's terms: their currency, and the units of their file."""

import dataclasses
import re
from typing import Any

from ..io import Records, mapping_text, origin
from ..report import Chart, Report


def in_currency(report: Report, parameters: Any) -> Report:
    """Where a model wrote $ or the unit "money", its parameter `currency`, if it has one."""
    currency = getattr(parameters, "currency", "")
    if not (currency and isinstance(currency, str)):
        return report
    before_figure = f"{currency} " if currency[-1].isalpha() else currency

    def prose(text: str) -> str:
        return re.sub(r"\$(?=-?\d)", lambda _: before_figure, text)

    def unit(text: str) -> str:
        return re.sub(r"\$|\bmoney\b", lambda _: currency, text)

    def charts() -> dict[str, Chart]:
        return {
            name: dataclasses.replace(one, x_label=unit(one.x_label), y_label=unit(one.y_label))
            for name, one in report.charts.items()
        }

    return dataclasses.replace(
        report,
        headline=prose(report.headline),
        notes=tuple(map(prose, report.notes)),
        units={name: unit(text) for name, text in report.units.items()},
        display={name: (unit(text), size) for name, (text, size) in report.display.items()},
        charts=Chart.later(charts),
    )


def with_reading(report: Report, records: Records) -> Report:
    """With how the records were read, and each of their columns shown in the file's own unit."""
    read = origin(records)
    shown = {name: records.shown(name, unit) for name, unit in report.units.items()}
    return dataclasses.replace(
        report,
        notes=tuple(dict.fromkeys((*report.notes, *read.readings, *records.notes))),
        display={name: how for name, how in shown.items() if how[1] != 1} | dict(report.display),
        mapping="" if read.choices is None else mapping_text(read.choices),
    )
