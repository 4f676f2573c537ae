"""What the bundled plugins have in common."""

import ast
import importlib
from pathlib import Path

import pytest

import growinv as gi
from tests import surface

ROOT = Path(__file__).parents[1]
PLUGINS = sorted(ROOT.glob("plugins/*/growinv_*"))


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
        "from growinv._core.memory import require_memory",
        "from growinv.herd._stall import Stall",
        "import growinv as gi; gi.mdp.annotations",
        "import growinv_sow",
        "mdp._structure",
    ],
)
def test_the_use_of_a_private_name_is_found(source):
    assert list(trespasses(source))


@pytest.mark.parametrize("plugin", PLUGINS, ids=lambda path: path.parent.name)
def test_a_plugin_ships_its_types(plugin):
    assert (plugin / "py.typed").exists()


@pytest.mark.parametrize("animal", ["dairy", "sow"])
def test_a_herd_model_takes_its_animals_parameter_file(animal, tmp_path):
    path = tmp_path / "farm.toml"
    given = gi.plugin.load_parameters(animal, feed_price=0.31)
    path.write_text(gi.plugin.format_parameters(animal, given), encoding="utf-8")
    assert gi.plugin.load_parameters(f"{animal}-herd", path).feed_price == 0.31
    with pytest.raises(gi.ModelError, match=f"for the model '{animal}'"):
        gi.plugin.load_parameters("broiler", path)


PLANT = {"horizon": 5, "grid": {"sizes": 20, "ages": 10, "additions": 10}}
COW = {"resolution": {"lactations": 2, "merit_classes": 2, "yield_classes": 2}}
SOW = {"grid_points": 5, "max_parity": 2}


@pytest.mark.parametrize(
    ("model", "given", "idle"),
    [
        (
            "dairy",
            COW | {"criterion": "per-time"},
            {
                "interest_rate": 0.2,
                "season.milk_price": [2] * 12,
                "mastitis.case_cost": 900,
                "resolution.merit_points": 5,
            },
        ),
        ("sow", SOW | {"criterion": "per-time"}, {"interest_rate": 0.2}),
        (
            "broiler",
            {},
            {
                "weight.scale": 9,
                "quality.peak_age": 40,
                "price.shape": [1, 5],
                "price.states": 3,
                "grid_points": 2,
            },
        ),
        ("broiler", {"price.autocorrelation": 0.5}, {"method": "grid"}),
        (
            "broiler-schedule",
            {"weight.curve": "hochman-lee"},
            {"weight.limit": 3, "feed.maintenance": 1},
        ),
        (
            "plant-expansion",
            PLANT,
            {
                "demand.elasticity": -3,
                "investment.fixed_charge": 9,
                "salvage.price": 2,
                "tax.depreciation": 0.5,
                "debt.initial": 50,
                "risk.demand_sd": 1,
                "markov.paths": 9,
                "steps": 1,
            },
        ),
        (
            "plant-expansion",
            PLANT
            | {
                "demand": {"curve": "constant-elasticity", "growth": "table", "table": [3]},
                "investment.form": "fixed-charge",
            },
            {"demand.slope": 1, "demand.peak": 20, "investment.scale": 9},
        ),
        ("plant-replacement", {}, {"ageing": 1.5}),
    ],
)
def test_a_parameter_without_effect_is_named(model, given, idle):
    before, after = gi.run(model, given), gi.run(model, [given, idle])
    assert after.summary == before.summary
    assert not any("no effect" in note for note in before.notes)
    said = " ".join(note for note in after.notes if "no effect" in note)
    assert [name for name in idle if name not in said] == []
