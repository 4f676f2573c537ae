import subprocess
import sys

import numpy as np
import pytest

import growinv as gi
from benchmarks.problems import ageing_units
from growinv.plugin import require_memory


def test_import_loads_no_heavy_dependency():
    code = "import sys, growinv; print({'scipy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_work_too_large_for_memory_is_refused():
    with pytest.raises(gi.ModelError, match="the grid needs about"):
        require_memory(1e18, "the grid")


def test_what_lies_under_a_mask_is_never_used():
    with pytest.raises(gi.ModelError, match=r"weight\[1\] is nan"):
        gi.stopping.Stock(np.ma.masked_equal([1.0, 99.0, 3.0], 99))
    operating, unit, charge, factor = ageing_units(3, 4)
    with pytest.raises(gi.ModelError, match=r"fixed_charge\[2\] is nan"):
        gi.capacity.solve_replacement(
            operating, unit, np.ma.masked_equal(charge, charge[2]), factor
        )
