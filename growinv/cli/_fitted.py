"""The parameter file that `fit -o` writes."""

import os
import shutil
from collections.abc import Sequence
from typing import Any

from .._core.files import free_name
from .._core.wording import listing, quoted
from ..io import replacing
from ..parameters import changed, parameter_text, stored_parameters
from ..plugin import Report
from ._console import tell


def _at_stake(target: str, parameters: Any) -> str:
    """What would be lost with `target`, in words; "" if nothing would."""
    if not os.path.isfile(target) or not os.path.getsize(target):
        return ""
    if (before := stored_parameters(target, type(parameters))) is None:
        return "content that was not read as this model's parameters"
    kept = changed(parameters)
    lost = [f"{name} = {quoted(v)}" for name, v in changed(before).items() if name not in kept]
    return listing(lost)


def write_fitted(
    result: Report, given: Any, records: Sequence[str], target: str, readings: Sequence[str]
) -> None:
    """Mark what was fitted. A file whose values would go back to the defaults is copied first."""
    fitted = changed(result.parameters, given)
    text = parameter_text(
        result.model,
        result.parameters,
        os.path.dirname(target),
        origins=dict.fromkeys(
            fitted, f"Fitted to {listing([os.path.basename(path) for path in records])}."
        ),
        remarks=(result.headline, *(note for note in result.notes if note not in readings)),
    )
    if lost := _at_stake(target, result.parameters):
        copy = free_name(f"{target}.", ".bak")
        with replacing(copy) as scratch:
            shutil.copyfile(target, scratch)
        tell(
            f"Warning: the new {target} drops {lost}. The old one is kept as {copy}. To fit on top "
            f"of a file's values, give it as --params too."
        )
    with replacing(target) as scratch:
        scratch.write_bytes(text.encode())
