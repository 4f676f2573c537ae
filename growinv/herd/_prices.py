"""An upper bound on a herd's gain, by pricing its restraints (Lagrangian relaxation).

Let every stall trade replacements at a price p, and pay q for each unit of output. If p is at
least the sale price and q is from 0 to the levy, no herd policy earns more a period than

    stalls max(g, 0) + arrivals (p - rearing cost) + most bought max(p - purchase price, 0)
        + q limit / periods,

where g is the gain of one stall at those prices. This is convex in p and q. Each policy that is
met gives a plane below g, and Kelley's method finds the lowest point.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._core.checks import Array
from .._core.errors import ModelError
from ..mdp import Average, Solution, solve
from ._herd import Herd

_GAP = 1e-5  # of the bound; stopping sooner leaves it valid, but that much looser
_MOST_PLANES = 60


@dataclass(frozen=True, eq=False, kw_only=True)
class Prices:
    """A stall's best policy at the prices, and the relaxed herd's long run, per period."""

    replacement: float
    quota: float
    stall: float
    bound: float
    solution: Solution
    shares: Array  # of time, per state
    occupancy: float = 1.0
    life: float  # periods
    births: float  # per animal
    output: float


def solve_stall(herd: Herd, price: float, quota_price: float, start: Solution | None) -> Solution:
    """The best policy of a stall that is always refilled."""
    stall, supply = herd._stall, herd._supply
    reward = (
        stall.mdp.reward
        + (supply.price - price) * stall.entries
        + (price - supply.rearing_cost) * herd._births
        - quota_price * herd._output
    )
    return _best(herd, reward, start)


def solve_alone(herd: Herd, start: Solution) -> Solution:
    """The one-animal policy, which knows of no restraint."""
    return _best(herd, herd._stall.mdp.reward, start)


def _best(herd: Herd, reward: Array, start: Solution | None) -> Solution:
    stall = herd._stall
    priced = stall.mdp.with_rewards(np.where(stall.allowed, reward, -np.inf))
    solution = solve(priced, Average(), start=start)
    if solution.gain is None:
        raise ModelError("a stall's gain depends on its first state: some animals can never leave")
    return solution


def find_prices(herd: Herd) -> Prices:
    from scipy.optimize import linprog

    stall, supply, quota, n = herd._stall, herd._supply, herd._quota, herd.stalls
    buying, most = supply.purchase_price or 0.0, herd._most_bought
    dearest = buying if most == n else np.inf
    # The variables are p, q, max(g, 0) and max(p - purchase price, 0).
    costs = np.array([supply.arrivals, quota.limit / quota.periods, n, most]) / n
    limits = [(supply.sale_price, dearest), (0, quota.levy), (0, np.inf), (0, np.inf)]
    rows, right = [[1.0, 0, 0, -1]], [buying]
    price, quota_price = min(max(supply.price, supply.sale_price), dearest), 0.0
    solution, best, least, scale = None, None, np.inf, 0.0
    for _ in range(_MOST_PLANES):
        solution = solve_stall(herd, price, quota_price, solution)
        long_run = stall.mdp.long_run(solution.policy, start=stall.new)
        entries, births, output = (
            herd.period * long_run.rate(x) for x in (stall.entries, herd._births, herd._output)
        )
        gain = herd.period * float(solution.gain or 0)
        scale = scale or abs(gain) + price * entries or 1.0
        highest = max(gain + herd.period * solution.error_bound, 0)
        bound = float(costs @ [price, quota_price, highest, max(price - buying, 0)])
        # Of prices with one bound, those at which a stall does not lose give the truer values.
        if (merit := bound + max(-gain, 0)) < least:
            time = long_run.probabilities * stall.duration[stall.chosen(solution)]
            least, best = merit, Prices(
                replacement=price,
                quota=quota_price,
                stall=gain,
                bound=n * bound - supply.arrivals * supply.rearing_cost,
                solution=solution,
                shares=time / time.sum(),
                life=1 / max(entries, 1e-9),
                births=births,
                output=output,
            )  # fmt: skip
        rows.append([births - entries, -output, -1, 0])
        right.append(price * (births - entries) - quota_price * output - gain)
        scaled = [(low / scale, high / scale) for low, high in limits]
        lowest = linprog(costs, rows, np.divide(right, scale), bounds=scaled)
        if lowest.x is None or lowest.fun is None:
            raise ModelError(f"the restraints could not be priced: {lowest.message}")
        following = np.clip(scale * lowest.x[:2], *np.transpose(limits[:2])).tolist()
        close = least / scale - lowest.fun <= _GAP * max(lowest.fun, 0.1)
        if close or following == [price, quota_price]:
            break
        price, quota_price = following

    assert best is not None
    # The planes' multipliers are the shares of the stalls that follow each policy.
    occupancy = float(-lowest.ineqlin.marginals[1:].sum())
    if occupancy < 1e-6:
        reason = "an animal does not pay for herself at these prices"
        if best.replacement > supply.sale_price and most < n:
            reason = "it rears too few replacements to keep itself up, and gets no others that pay"
        raise ModelError(f"no herd is worth keeping in the long run: {reason}")
    return replace(best, occupancy=min(occupancy, 1.0))
