"""A fitted herd policy."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import whole
from .._core.errors import ModelError
from .._kernels.herd import simulator as kernel
from ..mdp import Solution
from ._decide import decide
from ._herd import Herd
from ._results import Decision, Simulation, margin_of_error
from ._setting import Setting
from ._simulate import LOSS, TESTING, generator, run
from ._state import State, checked_state, place, steady_flow
from ._tables import Tables
from ._worth import measure

if TYPE_CHECKING:
    import pandas as pd

POLICIES = ("fitted", "priced", "one-animal", "lowest-ranked")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A herd policy. Money is for the whole herd, and per period.

    No policy has a long-run gain above `bound`. This one's is `gain`, to within `gain_error` at 95%
    confidence, from herds that had no part in fitting it. The bound comes from the long-run prices
    of a replacement, a unit of quota and a stall, at which one stall's best policy is `solution`.
    `r_squared` is the fit of the correction, whose `terms` are named; it is None if the plan does
    best without one. `history` has a row per iteration.
    """

    herd: Herd
    gain: float
    gain_error: float
    bound: float
    replacement_price: float
    quota_price: float
    stall_price: float
    solution: Solution
    terms: tuple[str, ...]
    r_squared: float | None
    iterations: int
    converged: bool
    _history: tuple[tuple[float, ...], ...]
    _setting: Setting
    _fitted: Tables
    _herds: int

    @property
    def history(self) -> pd.DataFrame:
        """Each iteration's gain on one set of herds, and its fit. Iteration 0 has no correction."""
        import pandas as pd

        columns = ["gain", "gain_error", "r_squared"]
        return pd.DataFrame(self._history, columns=columns).rename_axis("iteration")

    def decide(self, state: State) -> Decision:
        """Which animals leave this period, and what becomes of the replacements."""
        flow = steady_flow(self.herd, self._setting.prices)
        return decide(self._fitted, self.terms, checked_state(self.herd, state), flow)

    def value_replacements(
        self, state: State, *, herds: int | None = None, seed: int = 0, threads: int | None = None
    ) -> pd.DataFrame:
        """The `value` of one more replacement, and half its 95% interval, by the period she is due.

        It comes from paired simulations, and is slower but truer than a `Decision`'s.
        """
        import pandas as pd

        herds = 24 * self._herds if herds is None else whole("herds", herds, 2)
        random = generator(whole("seed", seed, 0), TESTING)
        fitted, start = self.decide(state).replacement_values, checked_state(self.herd, state)
        value, error = measure(self._setting, self._fitted, start, fitted, herds, random, threads)
        return pd.DataFrame({"value": value, "error": error}).rename_axis("due")

    def simulate(
        self,
        periods: int,
        *,
        start: State | None = None,
        policy: str = "fitted",
        until: int | None = None,
        herds: int = 200,
        seed: int = 0,
        threads: int | None = None,
    ) -> Simulation:
        """Random futures from `start`, or from this plan's long run at the start of a quota year.

        `policy` is one of those of `compare`. After `until` periods the fitted policy takes over.
        Calls that differ only in `policy` share their random numbers.
        """
        setting, tables = self._setting, self._tables(policy)
        periods, herds = whole("periods", periods, 1), whole("herds", herds, 1)
        until = periods if until is None else min(whole("until", until, 0), periods)
        random = generator(whole("seed", seed, 0), TESTING)
        if start is None:
            batch = setting.settled(self._fitted, herds, random, threads)
        else:
            first = checked_state(self.herd, start)
            batch = place(self.herd, setting.prices, self._fitted, first, herds, random)
        parts = [
            run(part, batch, length, random, threads)
            for part, length in ((tables, until), (self._fitted, periods - until))
        ]
        return Simulation(
            **{
                name: np.hstack([part[..., column] for part in parts])
                for column, name in enumerate(kernel.COLUMNS)
            }
        )

    def compare(
        self, *, herds: int | None = None, seed: int = 0, threads: int | None = None
    ) -> pd.DataFrame:
        """The long run of four policies, on common random numbers that fitting never saw.

        "fitted" is this plan, and "priced" the same without its correction. "one-animal" replaces
        whom the one-animal model would, worst first, as far as there are replacements.
        "lowest-ranked" finds a stall for every home-grown replacement, by the same ranking.
        `advantage` is the plan's gain less the row's, from `low` to `high` at 95% confidence. The
        other columns are the means of a `Simulation`.
        """
        import pandas as pd

        herds = self._herds if herds is None else whole("herds", herds, 2)
        seed = whole("seed", seed, 0)
        means = [
            self._setting.long_run(self._tables(name), herds, generator(seed, TESTING), threads)
            for name in POLICIES
        ]
        rows = []
        for mean in means:
            behind = mean[:, LOSS] - means[0][:, LOSS]
            error = margin_of_error(behind)
            rows.append(
                {
                    "gain": self.bound - mean[:, LOSS].mean(),
                    "gain_error": margin_of_error(mean[:, LOSS]),
                    "advantage": behind.mean(),
                    "low": behind.mean() - error,
                    "high": behind.mean() + error,
                    **dict(zip(kernel.COLUMNS, mean.mean(axis=0), strict=False)),
                }
            )
        return pd.DataFrame(rows, pd.Index(POLICIES, name="policy"))

    def _tables(self, policy: str) -> Tables:
        if policy not in POLICIES:
            raise ModelError(f"unknown policy {policy!r}; the policies are {', '.join(POLICIES)}")
        if policy == "lowest-ranked":
            return dataclasses.replace(self._setting.one_animal, rule=kernel.LOWEST)
        if policy == "one-animal":
            return self._setting.one_animal
        return self._fitted if policy == "fitted" else self._setting.priced

    def __repr__(self) -> str:
        gap = f", gap {max(1 - self.gain / self.bound, 0):.1%}" if self.bound > 0 else ""
        return (
            f"Plan({self.herd.stalls:,} stalls, gain {self.gain:.8g} +/- {self.gain_error:.2g} a "
            f"period, bound {self.bound:.8g}{gap}, {self.iterations} iterations"
            f"{'' if self.converged else ', NOT CONVERGED'})"
        )
