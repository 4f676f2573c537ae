"""The worth of one more replacement, by playing the plan with her and without."""

import copy

import numpy as np

from .._core.checks import Array
from ._results import margin_of_error
from ._setting import Setting
from ._simulate import LOSS, run
from ._state import Start, place
from ._tables import Tables

_GENERATIONS = 2  # by when her effect has faded, and more would add only noise
_STALLS_FOR_ONE = 200  # a larger herd would drown one animal in its noise


def measure(
    setting: Setting,
    tables: Tables,
    start: Start,
    fitted: Array,
    herds: int,
    random: np.random.Generator,
    threads: int | None,
) -> tuple[Array, Array]:
    """By period due: the worth, and half its 95% interval.

    The first, middle and last periods are simulated. The others follow the `fitted` worths, shifted
    to meet those.
    """
    extra, year = -(-tables.stalls // _STALLS_FOR_ONE), setting.herd._quota.periods
    today = place(setting.herd, setting.prices, tables, start, herds, random)
    # To the end of a quota year, and a piece at a time to spare memory.
    left = setting.span(_GENERATIONS) + -start.season % year
    pieces = np.diff([*range(0, left, 24), left]).tolist()

    def losses(due: int, added: int) -> Array:
        batch, same_draws, total = today.copy(), copy.deepcopy(random), np.zeros(herds)
        batch.young[:, tables.supply.wait + due] += added
        for length in pieces:
            total += run(tables, batch, length, same_draws, threads)[..., LOSS].sum(axis=1)
        return total

    played, without = np.unique([0, fitted.size // 2, fitted.size - 1]), losses(0, 0)
    gains = [tables.worth + (without - losses(due, extra)) / extra for due in played]
    periods = np.arange(fitted.size)
    shift = np.interp(periods, played, np.mean(gains, axis=1) - fitted[played])
    errors = np.interp(periods, played, list(map(margin_of_error, gains)))
    return tables.within_trade(fitted + shift), errors
