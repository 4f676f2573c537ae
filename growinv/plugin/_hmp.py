"""A process file, .hmp or a plugin's, as a model, so that `solve`, `init` and `sweep` take one."""

from __future__ import annotations

import os
from typing import Literal

import numpy as np
import pydantic

from .. import io
from .._core.errors import ModelError
from .._core.files import file_digest
from .._core.registry import has_added_format, read_added_format
from .._core.wording import suggestion
from ..mdp import MDP, Average, Discounted, Total, solve
from ..parameters import Parameters, parameter
from ..report import Report
from ._model import Model

_OPTIONS = {"discounted": "rate", "per-output": "per", "total": "terminal"}


class HmpParameters(Parameters):
    criterion: Literal["auto", "discounted", "per-time", "per-output", "total"] = parameter(
        "auto", "", "What to maximise; auto follows from the other parameters", price=True
    )
    rate: float | None = parameter(
        None, "per unit of duration", "Continuous discount rate", gt=0, price=True
    )
    per: str | None = parameter(None, "", "The quantity that per-output divides by", price=True)
    terminal: tuple[float, ...] | None = parameter(
        None, "reward", "The value of each final state; none for 0", price=True
    )
    reward: str | None = parameter(None, "", "The quantity to maximise; none for the first")

    @property
    def chosen(self) -> str:
        """The criterion that is named or implied; "auto" if the process is to decide."""
        implied = [name for name, option in _OPTIONS.items() if getattr(self, option) is not None]
        return implied[0] if implied and self.criterion == "auto" else self.criterion

    @pydantic.model_validator(mode="after")
    def _options_fit_the_criterion(self) -> HmpParameters:
        for name, option in _OPTIONS.items():
            given = getattr(self, option) is not None
            if given and name != self.chosen:
                raise ValueError(f"{option} belongs to the criterion {name}, not {self.chosen}")
            if not given and name == self.chosen != "total":
                raise ValueError(f"the criterion {name} needs a value of {option}")
        return self


def _is_finite(mdp: MDP) -> bool:
    """A top process of one stage repeats for ever, and one of several ends."""
    depth = mdp.labels.get("depth", np.zeros(mdp.n_states))
    return "stage" in mdp.labels and bool(mdp.labels["stage"][depth == 0].any())


def _criterion(name: str, parameters: HmpParameters, mdp: MDP) -> Discounted | Average | Total:
    if name == "discounted":
        return Discounted(rate=parameters.rate)
    if name == "total":
        return Total(terminal=parameters.terminal)
    if parameters.per is not None and parameters.per not in mdp.quantities:
        hint = suggestion(parameters.per, mdp.quantities, "quantities")
        raise ModelError(f"the file has no quantity {parameters.per!r}; {hint}")
    return Average(per=parameters.per)


def _report(parameters: HmpParameters, mdp: MDP, previous: Report | None) -> Report:
    name = parameters.chosen
    if name == "auto":
        name = "total" if _is_finite(mdp) else "per-time"
    alike = previous is not None and previous.summary["criterion"] == name
    start = previous.solution if previous and alike else None
    solution = solve(mdp, _criterion(name, parameters, mdp), start=start)
    per = parameters.per or "duration"
    value = float(solution.values[0]) if solution.gains is None else None
    if value is not None:
        kind = "in total" if name == "total" else f"at a discount rate of {parameters.rate:g}"
        headline = f"The best policy is worth {value:.8g} from the first state, {kind}."
    elif solution.gain is not None:
        headline = f"The best policy gains {solution.gain:.8g} per unit of {per}."
    else:
        headline = f"The best gain per unit of {per} depends on the first state."
    facts = ("iterations", "method", "error_bound", "converged")
    return Report(
        headline=headline,
        summary={
            **{"value": value, "gain": solution.gain, "criterion": name, "states": mdp.n_states},
            **{fact: getattr(solution, fact) for fact in facts},
        },
        tables={"policy": solution.to_frame()},
        units={"gain": f"per unit of {per}"},
        problem=mdp,
        solution=solution,
    )


def _content(path: str) -> str:
    try:
        return file_digest(path)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None


class HmpFile(Model[HmpParameters]):
    """The process in one file."""

    name = "hmp"
    title = "A Markov decision process in an .hmp file"
    parameters = HmpParameters

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self.version = _content(path)  # a sweep reuses results only where the attributes agree

    def _up_to_date(self) -> HmpFile:
        return self if _content(self.path) == self.version else HmpFile(self.path)

    def solve(self, parameters: HmpParameters) -> Report:
        report = self._solve(parameters)
        if _content(self.path) != self.version:
            raise ModelError(f"{self.path} has changed since the work began; run it again")
        return report

    def _solve(self, parameters: HmpParameters) -> Report:
        if not has_added_format(self.path):
            return _report(parameters, io.read_hmp(self.path, reward=parameters.reward), None)
        if parameters.reward is not None:
            raise ModelError("reward chooses among the quantities of an .hmp file only")
        return _report(parameters, read_added_format(self.path, MDP), None)

    def reprice(self, parameters: HmpParameters, previous: Report) -> Report:
        return _report(parameters, previous.problem, previous)
