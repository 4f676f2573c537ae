"""The asv benchmark classes and their cases, for running them without asv."""

import importlib
import inspect
import itertools
from pathlib import Path


def suites():
    """Each class, with the name of its module."""
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        module = importlib.import_module(f".{path.stem}", __package__)
        for _, suite in inspect.getmembers(module, inspect.isclass):
            if suite.__module__ == module.__name__:
                yield path.stem, suite


def names(suite, *kinds):
    return [name for name in dir(suite) if name.startswith(kinds)]


def cases(suite, smallest=False):
    """The combinations of parameters. `smallest` keeps every variant, but only the first size."""
    axes = getattr(suite, "params", ())
    if len(getattr(suite, "param_names", ())) == 1 and not isinstance(axes[0], list | tuple):
        axes = [axes]
    if smallest:
        axes = [axis if isinstance(axis[0], str | bool) else axis[:1] for axis in axes]
    return itertools.product(*axes)
