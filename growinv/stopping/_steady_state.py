"""The long run of a policy under seasonal Markov prices.

All ages share one price chain, so a period is one matrix product. `MDP.long_run` cannot know that,
and takes ten times as long.
"""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from .._core.checks import Floats
from ._chains import Markov
from ._stock import Calendar


def steady_state(
    calendar: Calendar, levels: Floats, chain: Markov, keep: Any
) -> tuple[Floats, float] | None:
    """Each (season, age, price)'s chance within its season, and the gain.

    None where this way is slow: if a stock outlives the calendar, or the chain barely mixes.
    """
    seasons, ages, states = keep.shape
    if seasons < ages:
        return None
    moves, loss = np.asarray(chain.transitions), calendar.loss[:-1]
    jumps = [(delay, chance * chain._after(delay)) for delay, chance in calendar.delays]
    survive = 1 - loss[:, None]
    share, emptied = np.empty(keep.shape), np.empty((seasons, states))

    def year(start: Floats) -> Floats:
        """Rows: stocks at each later age, stocks just lost, and new stocks due in each season."""
        rows = start.reshape(-1, states).copy()
        older, lost, due = rows[: ages - 1], rows[ages - 1], rows[ages:]
        for season, now in enumerate(share):
            now[0], now[1:] = due[season], older
            due[season] = 0
            kept = now * keep[season]
            emptied[season] = (now - kept).sum(0) + lost
            moved = kept[:-1] @ moves
            older[:], lost[:] = survive * moved, loss @ moved
            for delay, jump in jumps:
                due[(season + delay) % seasons] += emptied[season] @ jump
        return rows.ravel()

    start = np.zeros((ages + seasons, states))
    start[ages:] = chain.stationary / seasons
    flow = year(start.ravel())
    # Singular, but GMRES only moves mass along the chain, so cycles that never meet keep theirs.
    system = LinearOperator((flow.size, flow.size), lambda x: x - year(x), dtype=float)
    change, failed = gmres(system, year(flow) - flow, rtol=0, atol=1e-13, restart=300, maxiter=2)
    if failed:
        return None
    year((flow + change).clip(0))

    kept = (share * keep).sum(2)
    sales = calendar.weight[..., None] * levels[:, None] - calendar.cost[..., None]
    profit = (share * ~keep * sales).sum() + (kept * calendar.keep_reward).sum()
    profit -= emptied.sum(1) @ calendar.restock_cost
    periods = kept.sum() + emptied.sum() * calendar.delay
    return share * seasons / periods, float(profit / periods)
