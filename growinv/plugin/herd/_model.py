"""`solve` and `simulate` for any herd model."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar

from ... import io
from ...report import Report
from .._model import Model, P
from . import _reports
from ._runs import HerdRuns

if TYPE_CHECKING:
    import pandas as pd

    from ...herd import Decision, Herd, Plan, State


class HerdModel(Model[P]):
    """Gives `solve` and `simulate` to a model that writes `herd`.

    Its parameters have a `HerdRuns` named `runs`. `unused` names those that it inherits from the
    one-animal model to no effect, which are then `ignored` under any settings.
    """

    replacement: ClassVar[str] = "replacement"
    money: ClassVar[str] = "money"
    periods_per_year: ClassVar[float] = 12
    unused: ClassVar[tuple[str, ...]] = ()

    def herd(self, parameters: P, records: io.Records | None) -> tuple[Herd, State | None]:
        """The herd problem and, from records in one of `advise_layouts`, the herd today."""
        raise self._lacks("a herd")

    def plan(self, parameters: P, herd: Herd, start: State | None) -> Plan:
        """The policy, fitted as `runs` says."""
        from ...herd import solve

        runs = _runs(parameters)
        return solve(
            herd,
            start=start,
            herds=runs.fitting_herds,
            seed=runs.fitting_seed,
            max_iterations=runs.max_iterations,
        )

    def outlook(self, parameters: P, plan: Plan, start: State | None, seed: int) -> Report:
        """The coming years under `plan`, with intervals: a report for `advise` to add to."""
        return _reports.outlook(self._terms(), _runs(parameters), plan, start, seed)

    def worth_notes(self, decision: Decision, worth: pd.DataFrame) -> tuple[str, ...]:
        """A note for `advise` if `decision` rests on a worth far from `value_replacements`'."""
        return _reports.worth_notes(self._terms(), decision, worth)

    def solve(self, parameters: P) -> Report:
        plan = self.plan(parameters, *self.herd(parameters, None))
        return _reports.long_run(self._terms(), _runs(parameters), plan)

    def simulate(self, parameters: P, seed: int) -> Report:
        path = _runs(parameters).start
        records = None if path is None else io.read_table(path, self.advise_layouts, strict=False)
        herd, start = self.herd(parameters, records)
        report = self.outlook(parameters, self.plan(parameters, herd, start), start, seed)
        return dataclasses.replace(report, notes=report.notes + (records.notes if records else ()))

    def _terms(self) -> _reports.Terms:
        return _reports.Terms(self.replacement, self.money, self.periods_per_year)

    def _idle(self, parameters: P) -> dict[str, str]:
        why = f"the model of one animal: {self.name} maximises the net return a year, and ignores"
        return {**self.ignored(parameters), **{name: f"{why} {name}" for name in self.unused}}


def _runs(parameters: Any) -> HerdRuns:
    return parameters.runs
