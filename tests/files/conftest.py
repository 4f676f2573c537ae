import importlib
import os
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from growinv._core.registry import registry
from growinv.cli import main

from . import growinv_toy

HERD = "id,lactation,days_in_milk,milk\n0017,1,69,42.3\n0420,3,254,25.0\nB7,2,83,29.1\n"


@pytest.fixture
def toy():
    return growinv_toy.Toy()


@pytest.fixture
def herd(tmp_path):
    path = tmp_path / "herd.csv"
    path.write_text(HERD)
    return path


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a plugin from its source, for this process and those that it starts."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    modules = []

    def install(name, source=None):
        modules.append(f"growinv_{name}")
        (site / f"growinv_{name}.py").write_text(source or Path(growinv_toy.__file__).read_text())
        info = site / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[growinv]\n{name} = growinv_{name}\n")
        os.utime(site, (len(modules), len(modules)))  # listings are cached by this time
        importlib.invalidate_caches()
        registry.cache_clear()
        return site / f"growinv_{name}.py"

    yield install
    registry.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def growinv(install, tmp_path, monkeypatch):
    """Run a command in an empty folder, with the toy plugin installed."""
    install("toy")
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
