"""Parameter iteration (Ben-Ari and Gal 1986, as Kristensen 1993, section 5, describes it)."""

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np

from .._core.checks import whole
from .._core.errors import ConvergenceWarning, ModelError
from .._core.memory import require_memory
from .._kernels.herd.simulator import KNOTS
from ._correction import Correction, fit
from ._hard_quota import mild_quotas, pull_to_quota
from ._herd import Herd
from ._plan import Plan
from ._prices import find_prices
from ._restraints import amount
from ._results import margin_of_error
from ._setting import Setting
from ._simulate import CHOOSING, FITTING, LOSS, N_COLUMNS, TESTING, generator, run
from ._state import Batch, Start, State, checked_state, place
from ._tables import Tables, draws_of, tabulate
from ._terms import Index, Term, checked_terms, standard_indices

_PATIENCE = 4  # iterations without a gain before stopping
_STEPS = 2_000_000  # animal-periods in a generation of all herds, by default
_LEAST_STEP = 0.3  # of the way to each new fit: whole steps overshoot and cycle
# Shares of the bound, under a hard quota: to start again, and to count as not converged.
_RETRY_GAP, _WIDEST_GAP = 0.03, 0.05


def solve(
    herd: Herd,
    *,
    terms: Sequence[Term] = (),
    standard_terms: bool = True,
    start: State | None = None,
    herds: int | None = None,
    seed: int = 0,
    tol: float = 1e-4,
    max_iterations: int = 30,
    threads: int | None = None,
) -> Plan:
    """A policy for the highest long-run reward per period, and a bound on any policy's.

    The correction has your `terms`, beside the standard ones unless those are turned off. Each
    iteration simulates so many `herds`; with a `start`, half of them begin near it, which makes
    the plan's decision there more reliable. Iteration stops when four rounds in a row have added
    less than `tol` times the bound, and the best policy met is returned. If a quota leaves stalls
    empty or has a punitive levy, a plan over 5% short of the bound warns, and has not `converged`.
    """
    if not isinstance(herd, Herd):
        raise ModelError(f"expected a Herd, not {type(herd).__name__}")
    herds, seed = herds if herds is None else whole("herds", herds, 2), whole("seed", seed, 0)
    tol, max_iterations = amount("tol", tol), whole("max_iterations", max_iterations, 1)
    first = None if start is None else checked_state(herd, start)
    indices = checked_terms(herd, terms)
    prices, draws = find_prices(herd), draws_of(herd)
    if standard_terms:
        indices = standard_indices(herd, prices) + indices
    best = tabulate(herd, prices, draws, prices.solution, indices)
    setting = Setting(herd, prices, best)

    n_herds = herds or int(np.clip(_STEPS // (herd.stalls * setting.span(1)), 24, 1000))

    def score(tables: Tables, purpose: int, herds: int) -> tuple[float, float]:
        losses = setting.long_run(tables, herds, generator(seed, purpose), threads)[:, LOSS]
        return prices.bound - float(losses.mean()), margin_of_error(losses)

    judges, random = max(n_herds // 4, 2), generator(seed, FITTING)
    history = [(*score(setting.priced, CHOOSING, judges), np.nan)]
    mild, pull = mild_quotas(herd._quota, prices), pull_to_quota(herd._quota, prices, indices)
    zero, chosen = Correction.zero(herd._quota.periods, len(indices)), 0

    def iterate(correction: Correction) -> bool:
        """Improve on `correction` until the gain settles, or the iterations run out."""
        nonlocal best, chosen
        tables = dataclasses.replace(setting.priced, knots=correction.table())
        batch, gains = setting.settled(tables, n_herds, random, threads), list[float]()
        while len(history) <= max_iterations:
            _scatter(setting, batch, first, random)
            easing = len(gains) < len(mild)
            trial = dataclasses.replace(tables, quota=mild[len(gains)]) if easing else tables
            fitted, explained = _refit(setting, trial, indices, batch, random, threads)
            correction = correction.toward(fitted, max(1 / (len(gains) + 2), _LEAST_STEP))
            tables = dataclasses.replace(tables, knots=correction.table())
            history.append((*score(tables, CHOOSING, judges), explained))
            gains.append(history[-1][0])
            if gains[-1] >= history[chosen][0]:
                best, chosen = tables, len(history) - 1
            earlier = max(gains[:-_PATIENCE], default=-np.inf)
            if not easing and max(gains) - earlier <= tol * abs(prices.bound):
                return True
        return False

    converged = not indices or iterate(pull or zero)
    if converged and pull and prices.bound - history[chosen][0] > _RETRY_GAP * abs(prices.bound):
        iterate(zero)
    if not converged:
        warnings.warn(
            f"parameter iteration stopped at max_iterations ({max_iterations}) before the gain "
            "had settled; the bound holds all the same",
            ConvergenceWarning,
            stacklevel=2,
        )
    gain, error = score(best, TESTING, 2 * judges)
    if converged and (mild or pull) and prices.bound - gain > _WIDEST_GAP * abs(prices.bound):
        converged = False
        warnings.warn(
            f"under this quota the plan may be far from the best: it earns {gain:.6g} a "
            f"period, and the bound is {prices.bound:.6g}; another seed may do better",
            ConvergenceWarning,
            stacklevel=2,
        )
    return Plan(
        herd=herd,
        gain=gain,
        gain_error=error,
        bound=prices.bound,
        replacement_price=prices.replacement,
        quota_price=prices.quota,
        stall_price=max(prices.stall, 0.0),
        solution=prices.solution,
        terms=tuple(index.name for index in indices),
        r_squared=history[chosen][2] if chosen else None,
        iterations=len(history) - 1,
        converged=converged,
        _history=tuple(history),
        _setting=setting,
        _fitted=best,
        _herds=2 * judges,
    )


def _scatter(
    setting: Setting, batch: Batch, start: Start | None, random: np.random.Generator
) -> None:
    """Make the first half of the herds disturbed copies of the second, or of `start`.

    So the fit also sees where the policy would seldom go, and no disturbance builds on another.
    """
    herd, tables, half = setting.herd, setting.priced, len(batch.moves) // 2
    near = None if start is None else place(herd, setting.prices, tables, start, half // 2, random)
    for name, array in vars(batch).items():
        array[:half] = array[-half:]
        if near is not None:
            array[: half // 2] = getattr(near, name)
    sizes = random.random((3, half, 1)) ** 2 * random.choice([-1, 1], (3, half, 1))
    moves, young = batch.moves[:half], batch.young[:half]
    moves[random.random(moves.shape) < 0.1 * sizes[0]] = tables.empty
    batch.busy[batch.moves == tables.empty] = 0
    young[:] = young * (1 + 0.5 * sizes[1]) + random.random(young.shape)
    batch.used[:half] += 0.1 * herd._quota.limit * sizes[2, :, 0]


def _refit(
    setting: Setting,
    tables: Tables,
    indices: Sequence[Index],
    batch: Batch,
    random: np.random.Generator,
    threads: int | None,
) -> tuple[Correction, float]:
    periods, year = setting.span(1.5), setting.herd._quota.periods
    n_columns = KNOTS * len(indices) * year
    require_memory(
        800.0 * len(indices) * len(batch.moves) * periods + 40.0 * n_columns**2, "the regression"
    )
    seasons = (batch.season[:, None] + np.arange(periods)) % year
    records = run(tables, batch, periods, random, threads)
    seasonal = [index.seasonal for index in indices]
    return fit(records[..., N_COLUMNS:], records[..., LOSS], seasons, seasonal, periods / 8)
