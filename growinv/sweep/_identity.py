"""Digests of everything that a result depends on: code, parameters and the files they name."""

import hashlib
import importlib.metadata
import json
import sys
import uuid
from pathlib import Path
from typing import Any

from ..parameters import Slot, paths
from ..plugin import Model


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def _content(path: Path) -> str:
    try:
        if path.is_file():
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        pass  # the model will say what is wrong with its file
    return ""


def _files(package: str, pattern: str) -> list[Path]:
    module = sys.modules.get(package)
    roots = getattr(module, "__path__", ())
    if not roots and (file := getattr(module, "__file__", None)):
        return [Path(file)]
    return [file for root in roots for file in Path(root).rglob(pattern)]


_digests: dict[tuple[str, str], tuple[Any, str | None]] = {}


def _package_digest(module: str, pattern: str) -> str | None:
    # Once per import: an edit takes effect only with a reload, which makes a new spec.
    spec, key = getattr(sys.modules.get(module), "__spec__", None), (module, pattern)
    if key not in _digests or _digests[key][0] is not spec:
        name = module.partition(".")[0]
        files = _files(name if name in sys.modules else module, pattern)
        contents = sorted(filter(None, map(_content, files)))
        try:
            version = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            version = ""
        _digests[key] = spec, _digest(version, contents) if contents else None
    return _digests[key][1]


def code_digests(model: Model[Any], pattern: str = "*.py") -> list[str | None]:
    """Of the package of the model's class and of each base, down to growinv itself: its version
    and its files that match `pattern`. None stands for a package with no such file."""
    modules: dict[str, str] = {}
    for kind in type(model).__mro__:
        if issubclass(kind, Model):
            modules.setdefault(kind.__module__.partition(".")[0], kind.__module__)
    return [_package_digest(module, pattern) for module in modules.values()]


def _declares_paths(slot: Slot, depth: int = 0) -> bool:
    members = (
        [part.child(name) for name in part.fields] for part in (slot, slot.child(0), slot.child(""))
    )
    inner = (member for group in members for member in group)
    return bool(slot.mark("path")) or depth > 8 or any(_declares_paths(m, depth + 1) for m in inner)


class Identity:
    """Names the results of one model. Code with no source file, as in a notebook, is never known
    to be unchanged, so its results get new names each time."""

    def __init__(self, model: Model[Any]) -> None:
        # Workers may have compiled their own kernels, so only the source has to match theirs.
        self.source = code_digests(model)
        self.code = _digest(self.source, code_digests(model, "*.so"))
        self._root = Slot(model.parameters)
        self.has_paths = _declares_paths(self._root)
        code = self.code if all(self.source) else uuid.uuid4()
        self._model = (model.name, type(model).__name__, vars(model), code)
        self._files: dict[str, Any] = {}

    def of(self, values: dict[str, Any]) -> str:
        """The digest of one scenario."""
        names = list(paths(self._root, values)) if self.has_paths else []
        for name in set(names) - set(self._files):
            files = sorted(Path(name).glob("*")) if Path(name).is_dir() else [Path(name)]
            self._files[name] = [(file.name, _content(file)) for file in files if file.is_file()]
        return _digest(self._model, values, [self._files[name] for name in names])
