"""What several packages need to know of files: their content's digest, and a name not in use."""

import hashlib
import itertools
import os
import stat
from pathlib import Path


def file_digest(path: str | Path) -> str:
    """SHA-256 of a plain file; "" for anything else, since a pipe can be read only once."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        return ""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def free_name(before: str | Path, after: str = "") -> Path:
    """The first path not in use that has 1, 2, ... between `before` and `after`."""
    paths = (Path(f"{before}{number}{after}") for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))
