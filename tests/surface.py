"""What programs can rely on.

surface.txt has the released names, and never changes but to take in
surface_added.txt at a release. `python -m tests.surface` writes that file.
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import growinv as gi
from growinv._core import hooks
from growinv.cli import main
from growinv.parameters import parameter_rows
from growinv.plugin import offers
from tests.small import SMALL

RELEASED, ADDED = (Path(__file__).with_name(f"surface{end}.txt") for end in ("", "_added"))
MODULES = [
    "growinv",
    *(f"growinv.{name}" for name in (*gi._SUBPACKAGES, "cli", "plugin.herd")),
    *(f"growinv_{name}" for name in ("beef", "broiler", "dairy", "plant", "sector", "sow")),
]


def arguments(function):
    """Each argument's name, after its place if it has one, and with = if it is optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return set()
    return {
        {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**", p.KEYWORD_ONLY: ""}.get(p.kind, f"{place}:")
        + p.name
        + "=" * (p.default is not p.empty)
        for place, p in enumerate(parameters)
    }


def members(name, cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("growinv")]
    names = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    names = {key for key in names if not key.startswith(("_", "model_"))}
    yield f"{name}.*", names
    if dataclasses.is_dataclass(cls) or any("__init__" in vars(base) for base in ours):
        yield (
            name,
            {x for x in arguments(cls) if not x.rpartition(":")[2].lstrip("*").startswith("_")},
        )
    for key in names:
        if callable(getattr(cls, key, None)):
            yield f"{name}.{key}", arguments(getattr(cls, key))


def declared():
    seen = []
    for module in map(importlib.import_module, MODULES):
        yield f"{module.__name__}.*", set(module.__all__)
        for key in module.__all__:
            found, name = getattr(module, key), f"{module.__name__}.{key}"
            if not any(found is other for other in seen):
                seen.append(found)
                if inspect.isclass(found):
                    yield from members(name, found)
                elif inspect.isroutine(found):
                    yield name, arguments(found)
    yield "hooks", {name for name in vars(hooks) if name.startswith("growinv_")}
    for name, command in {"": main, **main.commands}.items():
        yield f"growinv {name}".strip(), {flag for p in command.params for flag in p.opts}


def of_model(name):
    model = gi.plugin.models()[name]
    yield f"{name} presets", set(model.presets)
    rows = parameter_rows(gi.plugin.load_parameters(model))
    yield f"{name} parameters", {row["name"] for row in rows}
    for command in ("fit", "advise"):
        layouts = getattr(model, f"{command}_layouts")
        yield f"{name} {command} columns", {c.name for x in layouts for c in x.columns}
    for command, run in (("solve", gi.run), ("simulate", gi.simulate)):
        if offers(model, command):
            report = run(name, SMALL.get(name))
            yield f"{name} {command} summary", set(report.summary)
            for key, table in report.tables.items():
                yield f"{name} {command} table {key}", {c.replace(" ", "_") for c in table.columns}


def recorded(files=(RELEASED, ADDED)):
    found = {}
    for line in (line for file in files for line in file.read_text("utf-8").splitlines()):
        key, _, names = line.partition(" | ")
        found.setdefault(key, set()).update(names.split())
    return found


def models():
    return [key.split()[0] for key in recorded() if key.endswith(" parameters")]


if __name__ == "__main__":
    released, added = recorded([RELEASED]), {}
    for part in (declared(), *map(of_model, gi.plugin.models())):
        added |= {key: names - released.get(key, set()) for key, names in part}
    lines = (f"{key} | {' '.join(sorted(added[key]))}\n" for key in sorted(added) if added[key])
    ADDED.write_text("".join(lines), "utf-8")
