"""What a plugin is made of, and the functions that run one."""

from typing import TYPE_CHECKING, Any

from .. import io
from .._memory import require_memory
from ..io import Animals, Column, Layout, Records
from ._close_calls import close_calls
from ._hooks import hookimpl
from ._loading import format_parameters, load_parameters
from ._model import Model
from ._parameters import Parameters, parameter
from ._progress import track
from ._registry import models
from ._report import Chart, Report
from ._run import advise, fit, run, simulate
from ._template import new_plugin

__all__ = [
    "Animals",
    "Chart",
    "Column",
    "Layout",
    "Model",
    "Parameters",
    "Records",
    "Report",
    "advise",
    "close_calls",
    "fit",
    "format_parameters",
    "hookimpl",
    "load_parameters",
    "models",
    "new_plugin",
    "parameter",
    "read_table",
    "require_memory",
    "run",
    "simulate",
    "track",
]

if TYPE_CHECKING:
    from ..io import read_table
else:

    def read_table(source: Any, layouts: Any, **options: Any) -> Records:
        """`growinv.io.read_table`, which a plugin can import without loading pandas."""
        return io.read_table(source, layouts, **options)


def __dir__() -> list[str]:
    return sorted(__all__)
