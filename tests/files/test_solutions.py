import dataclasses
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

import growinv as gi
from growinv.io import load_solution, save_solution

SAMPLE = Path(__file__).parent / "samples" / "solution-1.npz"


def machine():
    """Keep a good or a worn machine, or scrap it and stop."""
    h = gi.Hierarchy(actions=("keep", "scrap"))
    working, gone = h.stage(2, wear=["good", "wørn"]), h.stage(1, wear="gone")
    wear = np.array([[0.5, 0.5], [0, 0.5]])
    working.action("keep", [3.0, -1.0], to={working: wear, gone: np.array([0, 0.5])})
    working.action("scrap", 1.0, to={gone: 1.0})
    gone.action("keep", 0.0, to={gone: 1.0})
    return h.build()


@pytest.mark.parametrize(
    "criterion",
    [
        *(gi.Discounted(0.9), gi.Discounted(0), gi.Discounted(rate=0.013), gi.Average()),
        *(gi.FiniteHorizon(3, 0.9, terminal=[1, 2, 3]), gi.Total(terminal=[2.0])),
    ],
    ids=repr,
)
def test_a_solution_loads_as_it_was_saved(tmp_path, criterion):
    solution = gi.solve(machine(), criterion)
    save_solution(solution, tmp_path / "saved")
    loaded = load_solution(tmp_path / "saved")
    for field in dataclasses.fields(solution):
        first, second = (getattr(s, field.name.lstrip("_")) for s in (solution, loaded))
        if field.name == "criterion":
            first, second = ((type(c), vars(c)) for c in (first, second))
        elif field.name == "labels":
            first, second = dict(first), dict(second)
        np.testing.assert_equal(first, second)
    assert not loaded.values.flags.writeable


def test_the_sample_of_format_1_still_loads_and_starts_a_solve():
    loaded = load_solution(SAMPLE)
    assert list(loaded.to_frame()["action"]) == ["keep", "scrap", "keep"]
    assert loaded.values == pytest.approx([3.45 / 0.55, 1, 0])
    assert gi.solve(machine(), loaded.criterion, start=loaded).values == pytest.approx(
        loaded.values
    )


def altered(path, name, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def test_other_files_are_refused(tmp_path):
    path = tmp_path / "saved"
    with pytest.raises(gi.ModelError, match="cannot read"):
        load_solution(path)
    with pytest.raises(gi.ModelError, match="has format 2"):
        load_solution(altered(path, "header.json", lambda b: b.replace(b'mat": 1', b'mat": 2')))
    for array in (np.array([{}, {}, {}]), np.zeros(2, int), np.zeros(3)):  # the first is a pickle
        with pytest.raises(gi.ModelError, match="damaged"):
            load_solution(altered(path, "policy.npy", lambda _, array=array: npy(array)))
    path.write_bytes(SAMPLE.read_bytes()[:-30])
    with pytest.raises(gi.ModelError, match="damaged"):
        load_solution(path)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path = tmp_path / "saved"
    path.write_text("old")
    unsavable = dataclasses.replace(load_solution(SAMPLE), _action_values=np.array([{}, {}, {}]))
    with pytest.raises(ValueError, match="pickle"):
        save_solution(unsavable, path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("saved", "old")]
