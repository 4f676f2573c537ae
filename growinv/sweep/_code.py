"""Which files make up a model's code, and digests of their content."""

import hashlib
import importlib.metadata
import importlib.util
import json
import re
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from .._core.files import file_digest
from ..plugin import Model

_IMPORT = re.compile(rb"\bfrom[ \t]+(\w+)[\w.]*[ \t]+import\b|\bimport[ \t]+([\w., \t]+)")
_SHARED_FOLDERS = ("site-packages", "dist-packages")

Sources = list[str | None]


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def content(path: str | Path) -> str:
    """A file's digest, or "" if it cannot be read."""
    try:
        return file_digest(path)
    except (OSError, ValueError):
        return ""  # the model will say what is wrong with its file


def _places(name: str) -> list[Path]:
    """The folders of a top-level package, or the file of a module, without importing it."""
    if (module := sys.modules.get(name)) is not None:
        found = getattr(module, "__path__", None) or [getattr(module, "__file__", None)]
    else:
        spec = importlib.util.find_spec(name)
        found = spec.submodule_search_locations or [spec.origin] if spec else []
    return [Path(place) for place in found if place]


def _files(place: Path) -> Iterator[Path]:
    """All but bytecode, hidden files and the results of sweeps."""
    if not place.is_dir():
        yield place
    elif not (place / "finished.jsonl").exists() or (place / "__init__.py").exists():
        for member in place.iterdir():
            if not (member.name.startswith(".") or member.name == "__pycache__"):
                yield from _files(member)


def _distributed_with(name: str) -> tuple[set[str], list[Path]]:
    """The top-level names and the installed files of the plugin distribution that has `name`."""
    for entry in importlib.metadata.entry_points(group="growinv") if name != "growinv" else ():
        if entry.dist is None or entry.dist.name == "growinv":  # its plugins stand each alone
            continue
        listed = [
            file
            for file in entry.dist.files or ()
            if file.suffix != ".pyc" and not file.parts[0].endswith(("-info", ".."))
        ]
        names = {*(entry.dist.read_text("top_level.txt") or "").split()}
        names |= {entry.module.partition(".")[0], *(f.parts[0].partition(".")[0] for f in listed)}
        if name in names:
            return set(filter(str.isidentifier, names)), [Path(file.locate()) for file in listed]
    return {name}, []


def _imported(source: Path) -> Iterator[str]:
    """The top-level names that a file seems to import, those inside its functions too."""
    try:
        text = source.read_bytes()
    except OSError:
        return
    for package, modules in _IMPORT.findall(text):
        for words in (package or modules).decode().split(","):
            yield re.split(r"[\s.]", words.strip())[0]


def _with_imports(name: str, kin: set[str]) -> list[Path]:
    """The files of a package, and of what it imports from its own folder or from its `kin`."""
    waiting, files = _places(name), []
    seen = set(waiting)
    # An editable install lists no files, and a script has no distribution: go by the folder.
    folders = {place.parent for place in waiting if place.parent.name not in _SHARED_FOLDERS}
    while waiting:
        found = list(_files(waiting.pop()))
        files += found
        sources = (file for file in found if file.suffix == ".py" and name != "growinv")
        for other in {other for file in sources for other in _imported(file)} - {"", "growinv"}:
            near = [folder / f"{other}.py" for folder in folders]
            near += [f / other for f in folders if (f / other / "__init__.py").exists()]
            places = {*filter(Path.exists, near), *(_places(other) if other in kin else ())}
            waiting += places - seen
            seen |= places
    return files


def _packages(model: Model[Any]) -> list[str]:
    """That of the model's class and of each base, down to growinv itself."""
    modules = (kind.__module__ for kind in type(model).__mro__ if issubclass(kind, Model))
    tops = {module: module.partition(".")[0] for module in modules}
    return list(dict.fromkeys(top if top in sys.modules else own for own, top in tops.items()))


def _named(contents: dict[Path, str]) -> list[tuple[str, str]]:
    """Names and contents, in an order that stays when the code is moved to another folder."""
    files = sorted(contents, key=lambda file: file.parts[::-1])
    return [(file.name, contents[file]) for file in files if contents[file]]


def _source(contents: dict[Path, str]) -> str | None:
    found = _named({file: text for file, text in contents.items() if file.suffix == ".py"})
    return digest(found) if found else None


# By source file: its module's spec, which a reload renews, and its content when that was first met.
_imports: dict[Path, tuple[Any, str]] = {}
_confirmed: dict[type, Sources] = {}


def _as_imported(contents: dict[Path, str]) -> dict[Path, str]:
    """These files as this process runs them: an edit takes effect only with a reload."""
    specs = (getattr(module, "__spec__", None) for module in list(sys.modules.values()))
    loaded = {spec.origin: spec for spec in specs if isinstance(spec, ModuleSpec)}
    for file, now in contents.items():
        spec = loaded.get(str(file))
        before, text = _imports.get(file, (None, now))
        _imports[file] = spec, text if spec and (before is None or before is spec) else now
    return {file: _imports[file][1] for file in contents}


def on_disk(model: Model[Any]) -> tuple[Sources, str]:
    """Digests of each package's Python source (None if it has none), and one of everything: the
    data files, the compiled code and the rest of the distributions too."""
    _confirmed.clear()
    sources, running = [], []
    everything: dict[Path, str] = {}
    for package in _packages(model):
        names, installed = _distributed_with(package)
        own = {file: content(file) for file in _with_imports(package, names)}
        running.append(_source(_as_imported(own)))
        sources.append(_source(own))
        others = (f for name in names - {package} for p in _places(name) for f in _files(p))
        everything |= own | {file: content(file) for file in {*installed, *others} - set(own)}
    _confirmed[type(model)] = running
    return sources, digest(_named(everything))


def is_running(model: Model[Any], sources: Sources) -> bool:
    """Whether this process runs that source."""
    if _confirmed.get(type(model)) != sources:
        found = []
        for package in _packages(model):
            files = _with_imports(package, _distributed_with(package)[0])
            found.append(_source(_as_imported({f: content(f) for f in files if f.suffix == ".py"})))
        if found != sources:
            return False
        _confirmed[type(model)] = sources
    return True
