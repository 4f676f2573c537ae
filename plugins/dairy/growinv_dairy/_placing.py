"""Place the cows of a herd list on the states of the process."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import growinv as gi

from . import _biology as biology
from ._biology import GESTATION, MONTH, Floats, Integers
from ._process import CowProcess
from ._records import in_milk, split

_OVERDUE = 310  # days pregnant
_LEEWAY = 1.5 * MONTH  # a conception this far outside the breeding months is moved inside


@dataclass(frozen=True, eq=False)
class Placement:
    """Each cow as a mixture of states: rows of `states` and `weights`, which sum to 1.

    `cows` has each cow's row of the list, the model's `season`, `month` and `pregnancy`, her test
    day's `deviation`, her number of `test_days`, and `merit`, `merit_sd` and `beyond` as in
    `Estimate`. Where `reason` is not empty she is outside the model, and stands in as an open cow
    of the nearest lactation and month.
    """

    cows: pd.DataFrame
    states: Integers
    weights: Floats
    reason: NDArray[np.object_]

    def mean(self, per_state: Floats) -> Floats:
        """Each cow's interpolated value of an array over the states."""
        return np.einsum("ij,ij->i", per_state[self.states], self.weights)


def place(process: CowProcess, herd: pd.DataFrame) -> Placement:
    """Place a table with `lactation`, `days_in_milk`, `days_pregnant` and `milk`.

    With beliefs, the rows of one `id` are a cow's history and the latest is the cow today;
    `mastitis`, if present, holds booleans.
    """
    parameters = process.parameters
    breeding = biology.breeding_months(parameters.reproduction)
    n_seasons, _, n_months, _ = process.first.shape
    if n_seasons > 1 and parameters.season.current_month is None:
        raise gi.ModelError("with seasons, set season.current_month to the herd list's month")
    cows, tests = split(parameters, herd)

    carried = cows["days_pregnant"].to_numpy()
    pregnancy = np.clip(np.rint(carried / MONTH), carried > 0, GESTATION - 1).astype(np.intp)
    month = np.rint(cows["days_in_milk"].fillna(0).to_numpy() / MONTH).astype(np.intp)
    bred = np.clip(month - pregnancy, breeding[0], breeding[-1])
    month = np.where(pregnancy > 0, bred + pregnancy, month)

    reason = _reasons(process, cows, month)
    lactation = np.clip(cows["lactation"].to_numpy(np.intp), 1, parameters.resolution.lactations)
    month, pregnancy = np.minimum(month, n_months - 1), pregnancy * (reason == "")
    season = ((parameters.season.current_month or 1) - 1 - month) % n_seasons
    cows = cows.assign(season=season, month=month, pregnancy=pregnancy)

    found = process.yields.place(cows.assign(lactation=lactation), tests)
    states = found.states + process.first[season, lactation, month, pregnancy][:, None]
    cows = cows.assign(merit=found.merit, merit_sd=found.merit_sd, beyond=found.beyond)
    return Placement(cows, states, found.weights, reason)


def _reasons(process: CowProcess, herd: pd.DataFrame, month: Integers) -> NDArray[np.object_]:
    """Why each cow cannot be valued, or ""."""
    last = process.parameters.resolution.lactations
    breeding = biology.breeding_months(process.parameters.reproduction)
    lactation, days, carried, milk = (
        herd[name].to_numpy(float)
        for name in ("lactation", "days_in_milk", "days_pregnant", "milk")
    )
    pregnant, conceived = carried > 0, days - carried
    due_to_milk = in_milk(process.parameters, days, carried)
    rules = {
        "a heifer that has not calved": lactation == 0,
        "days in milk are missing": np.isnan(days),
        f"beyond lactation {last}: raise resolution.lactations": lactation > last,
        f"pregnant in lactation {last}, the last: raise resolution.lactations": pregnant
        & (lactation == last),
        f"pregnant for over {_OVERDUE} days: check the record": carried > _OVERDUE,
        "pregnant since before she calved: check the record": pregnant & (conceived <= 0),
        "conceived before breeding begins: see reproduction.first_insemination": pregnant
        & (conceived < breeding[0] * MONTH - _LEEWAY),
        "conceived after breeding ends: raise reproduction.last_insemination": pregnant
        & (conceived > breeding[-1] * MONTH + _LEEWAY),
        "open beyond the model's last month: raise reproduction.last_insemination": month
        >= process.first.shape[2],
        # Herd software writes 0 for "not tested": neither reading is safe to assume.
        "milk is 0 but she is not due to be dry: give a yield, or a blank if untested": due_to_milk
        & (milk == 0),
    }
    first_broken = np.select(list(rules.values()), list(range(1, len(rules) + 1)), 0)
    return np.array(["", *rules], object)[first_broken]
