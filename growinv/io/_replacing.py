"""Writing a file, or a set of files, whole or not at all."""

import contextlib
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._core.errors import ModelError
from .._core.files import free_name
from ._files import FilePath

# Seconds between attempts. On Windows a virus scanner holds a new file for a moment.
_WAITS = (0.02, 0.1, 0.4)


def _target(path: FilePath) -> Path:
    if os.path.exists(path) and not os.path.isfile(path):
        raise ModelError(f"cannot write {path}: it exists and is not a plain file")
    return Path(os.path.realpath(path))


def _beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".growinv-{uuid.uuid4().hex}.{suffix}")


def _finish(scratch: Path, target: Path) -> None:
    with open(scratch, "r+b") as file:  # Windows flushes only what is open for writing
        os.fsync(file.fileno())
    if target.exists():
        scratch.chmod(target.stat().st_mode)


def _move(source: Path, target: Path) -> None:
    for wait in _WAITS:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(wait)
    os.replace(source, target)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _keep(scratches: Mapping[Path, Path], held: FilePath) -> str:
    """Put finished files in a new folder beside the one that is `held`, and say so."""
    kept = free_name(Path(held).parent / "new-")
    message = f"cannot replace {held}: it is open in another program, or protected"
    try:
        kept.mkdir()
        for path, scratch in scratches.items():
            os.replace(scratch, kept / path.name)
    except OSError:
        return f"{message}. Close it, and try again"
    return f"{message}. Nothing was replaced; the new version is in {kept}"


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once the block ends without error."""
    target = _target(path)
    scratch = _beside(target, "part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _finish(scratch, target)
        try:
            _move(scratch, target)
        except PermissionError:
            raise ModelError(_keep({Path(path): scratch}, path)) from None
    except OSError as error:
        raise ModelError(f"cannot write {path}: {error.strerror}") from None
    finally:
        _remove(scratch)


def replace_all(contents: Mapping[Path, bytes]) -> None:
    """Write all of these files or none.

    The old ones all step aside before a new one appears, so not even a kill leaves a mixture.
    """
    targets = {path: _target(path) for path in contents}
    new = {path: _beside(target, "part") for path, target in targets.items()}
    old = {path: _beside(target, "old") for path, target in targets.items() if target.exists()}
    moves = [(path, targets[path], aside) for path, aside in old.items()]
    moves += [(path, scratch, targets[path]) for path, scratch in new.items()]
    done: list[tuple[Path, Path]] = []
    try:
        for path, data in contents.items():
            targets[path].parent.mkdir(parents=True, exist_ok=True)
            new[path].write_bytes(data)
            _finish(new[path], targets[path])
        try:
            for path, source, target in moves:  # noqa: B007  (the message names `path`)
                _move(source, target)
                done.append((source, target))
        except BaseException as error:
            for source, target in reversed(done):
                _move(target, source)
            if isinstance(error, PermissionError):
                raise ModelError(_keep(new, path)) from None
            raise
    except OSError as error:
        raise ModelError(f"cannot write {path}: {error.strerror}. Nothing was replaced") from None
    finally:
        for scratch in new.values():
            _remove(scratch)
    for aside in old.values():
        _remove(aside)


def check_folder(folder: FilePath) -> None:
    """Refuse, before long work, a folder that cannot be made or written."""
    path = Path(folder).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise ModelError(f"cannot write in {folder}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise ModelError(f"cannot write in {folder}: permission denied")
