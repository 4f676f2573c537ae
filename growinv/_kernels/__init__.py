"""Compiled loops. They trust their input: callers check it first."""

try:
    from .common import runtime
except ImportError as error:
    raise ImportError(
        f"growinv's compiled kernels are not in {__path__[0]}. If that is a source checkout, it "
        "hides the installed package: run Python from another folder, or build in place with "
        "`pip install -e .`"
    ) from error

__all__ = ["runtime"]
