"""Parameter iteration (Ben-Ari and Gal 1986, as Kristensen 1993, section 5, describes it)."""

import dataclasses
import warnings
from collections.abc import Sequence

import numpy as np

from .._checks import whole
from .._errors import ConvergenceWarning, ModelError
from .._memory import require_memory
from ._correction import Correction, fit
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
    less than `tol` times the bound, and the best policy met is returned.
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
    best = tables = tabulate(herd, prices, draws, prices.solution, indices)
    setting = Setting(herd, prices, tables)

    herds = herds or int(np.clip(_STEPS // (herd.stalls * setting.span(1)), 24, 1000))

    def score(tables: Tables, purpose: int, herds: int) -> tuple[float, float]:
        losses = setting.long_run(tables, herds, generator(seed, purpose), threads)[:, LOSS]
        return prices.bound - float(losses.mean()), margin_of_error(losses)

    judges, random = max(herds // 4, 2), generator(seed, FITTING)
    history = [(*score(setting.priced, CHOOSING, judges), np.nan)]
    correction = Correction.zero(herd._quota.periods, len(indices))
    batch = setting.settled(setting.priced, herds, random, threads)
    chosen, converged = 0, not indices
    while not converged and len(history) <= max_iterations:
        _scatter(setting, batch, first, random)
        fitted, explained = _refit(setting, tables, indices, batch, random, threads)
        correction = correction.toward(fitted, max(1 / (len(history) + 1), _LEAST_STEP))
        tables = dataclasses.replace(tables, knots=correction.table())
        history.append((*score(tables, CHOOSING, judges), explained))
        gains = [row[0] for row in history]
        if gains[-1] >= gains[chosen]:
            best, chosen = tables, len(history) - 1
        earlier = max(gains[1:-_PATIENCE], default=-np.inf)
        converged = max(gains[1:]) - earlier <= tol * abs(prices.bound)
    if not converged:
        warnings.warn(
            f"parameter iteration stopped at max_iterations ({max_iterations}) before the gain "
            "had settled; the bound holds all the same",
            ConvergenceWarning,
            stacklevel=2,
        )
    gain, error = score(best, TESTING, 2 * judges)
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
    n_columns = 9 * len(indices) * year
    require_memory(
        800.0 * len(indices) * len(batch.moves) * periods + 40.0 * n_columns**2, "the regression"
    )
    seasons = (batch.season[:, None] + np.arange(periods)) % year
    records = run(tables, batch, periods, random, threads)
    seasonal = [index.seasonal for index in indices]
    return fit(records[..., N_COLUMNS:], records[..., LOSS], seasons, seasonal, periods / 8)
