"""Files that growinv 0.1.0 wrote still open whole.

The archive has its `init` of every model and preset, its `fit` to the synthetic examples, and the
folder of `sweep broiler --vary feed_price=0.3,0.4,0.5`.
"""

import json
import os
import tarfile
import tomllib
import warnings
from pathlib import Path

import pandas as pd
import pytest

import growinv as gi
from growinv.plugin import format_parameters, load_parameters

with tarfile.open(Path(__file__).parent / "samples" / "release-0.1.0.tar.xz") as archive:
    FILES = {member.name: archive.extractfile(member).read() for member in archive}


def within(stored, now):
    if isinstance(stored, dict):
        return all(key in now and within(value, now[key]) for key, value in stored.items())
    return stored == now


@pytest.mark.parametrize("name", [name for name in FILES if "/" not in name])
def test_a_parameter_file_keeps_every_value(name, tmp_path):
    model, path = name.partition(".")[0], tmp_path / name
    path.write_bytes(FILES[name])
    stored = FILES[name].decode().replace('"./', json.dumps(f"{tmp_path}{os.sep}")[:-1])
    now = format_parameters(model, load_parameters(model, path))
    assert within(tomllib.loads(stored), tomllib.loads(now))


def test_a_sweep_is_solved_again_with_a_reason_and_loses_nothing(tmp_path):
    out = tmp_path / "sweep"
    out.mkdir()
    for name in FILES:
        (tmp_path / name).write_bytes(FILES[name])
    options = {"vary": {"feed_price": "0.3,0.4,0.5"}, "out": out, "workers": 1}
    with pytest.warns(UserWarning, match="solved again; .* are kept in .*earlier-1"):
        report = gi.sweep.run("broiler", out / "parameters.toml", **options)
    kept = out / "earlier-1" / "scenarios.csv"
    assert kept.read_bytes() == FILES["sweep/scenarios.csv"]
    assert list(report.tables["scenarios"]["gain"]) == pytest.approx(
        list(pd.read_csv(kept)["gain"])
    )
    assert (out / "finished.jsonl").read_bytes().startswith(FILES["sweep/finished.jsonl"])
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert "3 finished scenarios were found" in gi.sweep.run("broiler", **options).notes[-1]
