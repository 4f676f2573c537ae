"""What the bundled plugins have in common."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest

import growinv as gi
from tests import surface

PLUGINS = sorted(Path(__file__).parents[1].glob("plugins/*/growinv_*"))


def is_public(dotted):
    """Whether each step leads to a public module, or to a name in its module's `__all__`."""
    module, *rest = dotted.split(".")
    for name in rest:
        if f"{module}.{name}" not in surface.MODULES:
            return name in importlib.import_module(module).__all__
        module += f".{name}"
    return module == "growinv" or module in surface.MODULES[: -len(PLUGINS)]


def trespasses(source):
    """The private names of growinv, the private attributes and the plugins that `source` uses."""
    nodes, bound, used = list(ast.walk(ast.parse(source))), {}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            bound |= {name.asname or name.name: prefix + name.name for name in node.names}

    def dotted(node):
        if isinstance(node, ast.Attribute):
            return f"{dotted(node.value)}.{node.attr}"
        return bound.get(getattr(node, "id", ""), "?")

    for node in nodes:
        if isinstance(node, ast.Attribute):
            used.add(dotted(node))
            if node.attr.startswith("_") and getattr(node.value, "id", "") != "self":
                yield node.attr
    yield from (x for x in {*bound.values(), *used} if x.startswith("growinv") and not is_public(x))


@pytest.mark.parametrize("plugin", PLUGINS, ids=lambda path: path.parent.name)
def test_a_plugin_uses_public_names_only(plugin):
    found = {str(file): set(trespasses(file.read_text("utf-8"))) for file in plugin.rglob("*.py")}
    assert found
    assert {file: names for file, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "from growinv._memory import require_memory",
        "from growinv.herd._stall import Stall",
        "import growinv as gi; gi.mdp.annotations",
        "import growinv_sow",
        "mdp._structure",
    ],
)
def test_the_use_of_a_private_name_is_found(source):
    assert list(trespasses(source))


@pytest.mark.parametrize("name", surface.models())
def test_each_model_has_the_same_files(name):
    file = Path(inspect.getfile(type(gi.plugin.models()[name])))
    assert file.name == "_model.py"
    assert file.with_name("_parameters.py").exists()
    assert any((folder / "py.typed").exists() for folder in file.parents[:2])


@pytest.mark.parametrize("animal", ["dairy", "sow"])
def test_a_herd_model_takes_its_animals_parameter_file(animal, tmp_path):
    path = tmp_path / "farm.toml"
    given = gi.plugin.load_parameters(animal, feed_price=0.31)
    path.write_text(gi.plugin.format_parameters(animal, given), encoding="utf-8")
    assert gi.plugin.load_parameters(f"{animal}-herd", path).feed_price == 0.31
    with pytest.raises(gi.ModelError, match=f"for the model '{animal}'"):
        gi.plugin.load_parameters("broiler", path)
