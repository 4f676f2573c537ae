"""Run a sweep from its plan to its report."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import numbers
import os
import pickle
import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .._core.errors import ModelError
from .._core.files import free_name
from .._core.wording import suggestion
from ..io import FilePath, replacing
from ..parameters import Draft, Params, Slot
from ..plugin import ModelName, Report, find_model, track
from ..report import write_sparing
from ._cluster import run_on_cluster
from ._executors import run_on
from ._journal import open_journal
from ._plan import make_plan
from ._processes import run_locally
from ._scenarios import expand
from ._task import Outcome, Results, Stopped, Task

_RESULT_FILES = ("scenarios.csv", "parameters.toml", "report.json", "report.html", "report.xlsx")


def _importable(task: Task) -> bool:
    """Whether a new process might be able to load the task's model."""
    try:
        return b"__main__" not in pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _outcomes(
    tasks: Sequence[Task], workers: int | None, executor: Executor | None, scheduler: str | None
) -> Results:
    """From the executor or cluster; what is left, from local processes; and last, from this one."""
    left = {task.key: task for task in tasks}

    def drain(runner: Callable[[Any, list[Task]], Results], place: Any, then: str = "") -> Results:
        try:
            with contextlib.closing(runner(place, list(left.values()))) as results:
                for key, outcome in results:
                    del left[key]
                    yield key, outcome
        except Stopped as reason:
            if not then:
                raise ModelError(str(reason)) from None
            if left:
                message = f"{reason}; running the last {len(left):,} scenarios {then}"
                warnings.warn(message, stacklevel=2)

    if left and scheduler is not None:
        yield from drain(run_on_cluster, scheduler, "locally")
    elif executor is not None:
        yield from drain(run_on, executor, "locally")
    if left and _importable(tasks[0]):
        yield from drain(run_locally, workers, "in this process")
    if left:
        with ThreadPoolExecutor(1) as thread:
            yield from drain(run_on, thread)


def _check_measure(measure: str | None, outcome: Outcome) -> None:
    """Find a misspelt name at the first result, and not after the last."""
    names = (measure, str(measure).removesuffix("_result"))
    if measure is not None and not outcome.error and not outcome.summary.keys() & names:
        hint = suggestion(measure, outcome.summary, "results")
        raise ModelError(f"no result {measure!r} to chart; {hint}")


def _unit(root: Slot, name: str) -> str:
    keys = (int(key) if key.isdecimal() else key for key in name.split("."))
    return str(functools.reduce(Slot.child, keys, root).mark("unit"))


def _check_options(workers: Any, executor: Any, scheduler: Any) -> None:
    if sum(option is not None for option in (workers, executor, scheduler)) > 1:
        raise ModelError("give only one of workers, executor and scheduler")
    if workers is not None and (
        not isinstance(workers, numbers.Integral) or not 1 <= int(workers) <= 512
    ):
        raise ModelError(f"workers must be a whole number from 1 to 512, not {workers!r}")
    if not isinstance(executor, Executor | None):
        raise ModelError(f"executor must be a concurrent.futures.Executor, not {executor!r}")


def _reuse_notes(out: FilePath | None, used: int, unused: int, to_run: int) -> Iterator[str]:
    if used:
        yield f"{used:,} finished scenarios were found in {out}"
    if unused and to_run:
        yield f"{unused:,} results in {out} were not used: their parameters, files or code differ"


def _keep_earlier_results(out: Path) -> None:
    """Copy aside the result files that other code made, since this code cannot make them again."""
    message = (
        f"the results in {out} come from another model, or another version of the plugin or of "
        "growinv, so the scenarios are solved again"
    )
    if files := [out / name for name in _RESULT_FILES if (out / name).is_file()]:
        kept = free_name(out / "earlier-")
        for file in files:
            with replacing(kept / file.name) as scratch:
                shutil.copyfile(file, scratch)
        message += f"; the earlier result files are kept in {kept}"
    warnings.warn(message, stacklevel=3)


def run(
    model: ModelName,
    /,
    params: Params = None,
    *,
    vary: Mapping[str, Any] | None = None,
    scenarios: Any = None,
    preset: str | None = None,
    out: FilePath | None = None,
    measure: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    **overrides: Any,
) -> Report:
    """Solve a model for many scenarios, as ``growinv sweep`` does.

    Give `vary`, `scenarios` or both. `params`, `preset` and `overrides` set what all the scenarios
    share. At most one of `workers`, `executor` and `scheduler` says where they run.

    Parameters
    ----------
    model : str, path-like or Model
        An installed model's name, the path of an .hmp file, or an instance.
    params : path, mapping or Parameters, or a list of these, optional
        A parameter file, values by name, or an earlier report's `parameters`. Of several, the later
        win. A name in a group or a list is dotted: "feed.price", "rates.0".
    vary : mapping of str to list or str, optional
        Each parameter's values: a list, "A,B,C", or "LOW:HIGH:COUNT" for evenly spaced values with
        both ends. Every combination is run, and the last name changes fastest.
    scenarios : path, pandas.DataFrame or list of mappings, optional
        A row for each scenario, with a column for each parameter and perhaps a name in `scenario`.
        An empty cell keeps the shared value. Each row is run with every combination in `vary`.
    preset : str, optional
        One of the model's named sets of parameters.
    out : str or path-like, optional
        A folder that gets each scenario as it finishes, and the result files at the end. A later
        call with the same folder runs only what is missing or has failed.
    measure : str, optional
        The summary entry to chart; by default the first real number that differs between scenarios.
    workers : int, optional
        How many local processes to use, from 1 to 512. The default is one for each core, within
        any CPU quota and as many as the memory holds.
    executor : concurrent.futures.Executor, optional
        Runs the scenarios, and is left open.
    scheduler : str, optional
        The address of a Dask scheduler. It needs the extra `cluster`.
    **overrides
        Single parameters, in the model's units or as text with a unit, such as "18.80/cwt".

    Returns
    -------
    Report
        Its table "scenarios" has a row for each: `scenario` (its name, or its number from 1), the
        parameters that vary, the model's summary, `warning` and `error`. A summary entry whose
        name is taken gets "_result" added. The report's own summary has `scenarios`, `failed`,
        `measure`, `lowest` and `highest`.

    Raises
    ------
    ModelError
        If nothing varies, a name is unknown, there are more than 100,000 scenarios, or every
        scenario fails. One that fails among others only has its `error` filled in.

    Notes
    -----
    The chart "sensitivity" shows the measure against the one parameter, or how far each of several
    moves its mean, or the measure by scenario for a table. With several parameters, "by_NAME"
    shows it against each, in a grid as the mean and range over the others. For two, "grid" maps it.

    Examples
    --------
    >>> report = gi.sweep.run("broiler", vary={"feed_price": [0.3, 0.4]}, workers=1)
    >>> report.tables["scenarios"]["gain"].round(2).tolist()
    [0.31, 0.24]
    """
    _check_options(workers, executor, scheduler)
    base = Draft(find_model(model), [params, overrides], preset)
    expanded = expand(vary, scenarios, base.layers)
    plan = make_plan(base, expanded)
    if not plan.tasks:
        raise ModelError(plan.refused[0].error)
    with open_journal(out, plan.code) as journal:
        tasks = [task for task in plan.tasks if task.key not in journal.outcomes]
        stored = len(plan.tasks) - len(tasks)
        notes = [
            *plan.notes,
            *_reuse_notes(out, stored, len(journal.outcomes) - stored, len(tasks)),
        ]
        if out is not None and journal.outcomes and journal.last_code != plan.code and tasks:
            _keep_earlier_results(Path(out))
        results = _outcomes(tasks, workers, executor, scheduler)
        with contextlib.closing(results):
            for key, outcome in track(results, "Scenarios", len(tasks)):
                journal.add(key, outcome)
                _check_measure(measure, outcome)
    outcomes = [
        plan.refused.get(number) or journal.outcomes[plan.keys[number]]
        for number in range(len(expanded.changes))
    ]

    from ._results import tabulate  # pandas, which the workers may not need

    units = {name: _unit(base.layers.root, name) for name in expanded.names}
    report = tabulate(expanded, plan.inputs, units, outcomes, measure)
    try:
        shared = base.check()
    except ModelError:  # only the scenarios complete them
        shared = None
    report = dataclasses.replace(
        report,
        notes=(*report.notes, *notes),
        parameters=shared,
        model=base.model.name,
    )
    if out is not None:
        table = [scenarios] if isinstance(scenarios, str | os.PathLike) else []
        write_sparing(report, out, [*table, *(file.path for file in base.files)])
    return report
