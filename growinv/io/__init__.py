"""Users' files: tables, .hmp models and saved solutions."""

import importlib
from typing import TYPE_CHECKING, Any

from .tables._animals import Animals
from .tables._layout import Column, Layout, Records

if TYPE_CHECKING:
    from ._hmp_reader import read_hmp
    from ._hmp_writer import write_hmp
    from ._solutions import load_solution, save_solution
    from .tables._read import read_table

__all__ = [
    "Animals",
    "Column",
    "Layout",
    "Records",
    "load_solution",
    "read_hmp",
    "read_table",
    "save_solution",
    "write_hmp",
]

# Loaded on first use, so that each format pays only for its own libraries.
_HOMES = {
    "load_solution": "_solutions",
    "read_hmp": "_hmp_reader",
    "read_table": "tables._read",
    "save_solution": "_solutions",
    "write_hmp": "_hmp_writer",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module 'growinv.io' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
