"""The base of models that put a plugin's one-animal model into a `growinv.herd.Herd`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, ClassVar

from .. import io
from ._model import Model, P
from ._parameters import Parameters, parameter
from ._report import Report

if TYPE_CHECKING:
    import pandas as pd

    from ..herd import Decision, Herd, Plan, State

__all__ = ["HerdModel", "HerdRuns"]


class HerdRuns(Parameters):
    """The simulations that fit the herd's policy, and those that show its future."""

    fitting_herds: int | None = parameter(
        None, "herds", "Simulated in each iteration; none suits the herd's size", ge=2, le=100_000
    )
    fitting_seed: int = parameter(0, "", "Seeds the fit, and the comparison of policies", ge=0)
    max_iterations: int = parameter(30, "iterations", "Of parameter iteration", ge=1, le=1000)
    futures: int = parameter(200, "herds", "Simulated to show the coming years", ge=2, le=100_000)
    years: int = parameter(5, "years", "How far ahead to show", ge=1, le=100)
    start: str | None = parameter(
        None,
        "",
        "A list as for advise, from which simulate starts; none is the long run",
        path=True,
    )


class HerdModel(Model[P]):
    """Gives `solve` and `simulate` to a model that writes `herd`.

    Its parameters have a `HerdRuns` named `runs`. `unused` names those that it inherits from the
    one-animal model to no effect; a report says so if one of them is set.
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
        from ..herd import solve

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
        from ._herd_reports import outlook

        return self._noted(parameters, outlook(self, _runs(parameters), plan, start, seed))

    def worth_notes(self, decision: Decision, worth: pd.DataFrame) -> tuple[str, ...]:
        """A note for `advise` if `decision` rests on a worth far from `value_replacements`'."""
        from ._herd_reports import worth_notes

        return worth_notes(self, decision, worth)

    def solve(self, parameters: P) -> Report:
        from ._herd_reports import long_run

        plan = self.plan(parameters, *self.herd(parameters, None))
        return self._noted(parameters, long_run(self, _runs(parameters), plan))

    def simulate(self, parameters: P, seed: int) -> Report:
        path = _runs(parameters).start
        records = None if path is None else io.read_table(path, self.advise_layouts, strict=False)
        herd, start = self.herd(parameters, records)
        report = self.outlook(parameters, self.plan(parameters, herd, start), start, seed)
        return dataclasses.replace(report, notes=report.notes + (records.notes if records else ()))

    def _noted(self, parameters: P, report: Report) -> Report:
        fields = type(parameters).model_fields
        names = [name for name in self.unused if getattr(parameters, name) != fields[name].default]
        if not names:
            return report
        note = f"{self.name} maximises the net return a year, and ignores {', '.join(names)}."
        return dataclasses.replace(report, notes=(*report.notes, note))


def _runs(parameters: Any) -> HerdRuns:
    return parameters.runs
