import contextlib
import gc
import importlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psutil
import pytest

import growinv as gi
from growinv.plugin import Model, Parameters, Report, parameter
from growinv.sweep._journal import open_journal

from .growinv_toy import Toy

GRID = {"milk_price": "0.3:0.5:6", "peak": "30,40"}
COMMAND = ["sweep", "toy", "--vary", "milk_price=0.3:0.5:6", "--vary", "peak=30,40", "--json"]


def sweep(model=None, **options):
    """In this process, which is quick to start."""
    with ThreadPoolExecutor(1) as executor:
        return gi.sweep.run(model or Toy(), executor=executor, **options)


def table(report):
    return json.loads(gi.report.to_json(report))["tables"]["scenarios"]


@pytest.fixture(autouse=True)
def _no_pages(monkeypatch):
    """Drawing takes longer than these sweeps."""
    monkeypatch.setattr("growinv.report._folder.installed", lambda *modules: False)


@pytest.fixture(scope="module")
def undisturbed():
    return table(sweep(vary=GRID))


@pytest.fixture
def log(tmp_path, monkeypatch):
    """The calls that the toy model has begun, in any process: (method, pid, peak, price)."""
    path = tmp_path / "log"
    path.touch()
    monkeypatch.setenv("TOY_LOG", str(path))
    return lambda: [tuple(line.split()) for line in path.read_text().splitlines()]


@pytest.fixture
def hold(log):
    """While this file exists, the toy model stops in each call after the seventh."""
    path = Path(os.environ["TOY_LOG"] + ".hold")
    path.touch()
    yield path
    path.unlink(missing_ok=True)


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def started(*arguments, **options):
    # A shell starts background jobs with Ctrl-C ignored, which their children inherit.
    if os.name == "posix":
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as run:
        try:
            yield run
        finally:
            run.kill()


def running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_grid_gives_a_tidy_table_of_what_single_runs_give(undisturbed):
    names = [
        "scenario",
        "milk_price",
        "peak",
        "profit",
        "last_month",
        "history",
        "warning",
        "error",
    ]
    assert list(undisturbed[0]) == names
    assert [row["milk_price"] for row in undisturbed[::2]] == [0.3, 0.34, 0.38, 0.42, 0.46, 0.5]
    for row in undisturbed:
        single = gi.run(Toy(), milk_price=row["milk_price"], peak=row["peak"])
        assert row["profit"] == single.summary["profit"]


def test_prices_are_repriced_from_one_solve_for_each_structure(log):
    report = sweep(vary={"feed.price": [0.1, 0.2, 0.3], "peak": [30, 40], "milk_price": [0.3, 0.4]})
    assert [call[0] for call in log()] == (["solve"] + ["reprice"] * 5) * 2
    swing = report.charts["sensitivity"].data.set_index("parameter")["swing"]
    means = report.tables["scenarios"].groupby("peak")["profit"].mean()
    assert swing["peak"] == pytest.approx(means[40] - means[30])


def test_a_table_of_scenarios_from_a_file_a_frame_or_a_list(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text(
        "Scenario;Milk price;goal;quota\naverage;0,45;;none\nas now;;;\nmax;0,5;milk;10\n"
    )
    rows = [
        {"scenario": "average", "milk_price": 0.45, "quota": "none"},
        {"scenario": "as now"},
        {"scenario": "max", "milk_price": 0.5, "goal": "milk", "quota": 10},
    ]
    found = [table(sweep(scenarios=given)) for given in (path, rows, pd.DataFrame(rows))]
    assert found[0] == found[1] == found[2]
    assert [row["milk_price"] for row in found[0]] == [0.45, 0.4, 0.5]
    assert [row["quota"] for row in found[0]] == [None, 9000, 10]
    assert len(table(sweep(scenarios=rows, vary={"peak": [30, 40]}))) == 6


def test_a_failing_scenario_is_recorded_and_stops_no_other(monkeypatch):
    monkeypatch.setattr("growinv.sweep._processes._ATTEMPTS", 1)
    report = gi.sweep.run(Toy(), vary={"peak": [13, 66, -1, 200, 30]}, workers=1)
    errors = [row["error"] for row in table(report)]
    assert errors[0].startswith("ZeroDivisionError: an unlucky peak (growinv_toy.py, line ")
    assert "worker process died" in errors[1]
    assert errors[2:] == ["peak must be above 0 (kg/day), not -1", "no cow gives that much", None]
    assert report.summary["failed"] == 4
    with pytest.raises(gi.ModelError, match="every scenario failed"):
        sweep(vary={"peak": [13, 200]})


def test_a_model_that_no_worker_can_import_with_a_failing_anchor_and_warnings():
    class Price(Parameters):
        price: float = parameter(1.0, "money", "Price", price=True)

    class Local(Model):
        name, title, parameters = "local", "Local", Price

        def solve(self, parameters):
            if parameters.price > 2:
                warnings.warn("stopped early", gi.ConvergenceWarning, stacklevel=1)
            return Report(summary={"price": 1 / (parameters.price - 2)})

    rows = table(gi.sweep.run(Local(), vary={"price": [1, 2, 3]}))
    assert [row["price_result"] for row in rows] == [-1, None, 1]
    assert [row["warning"] for row in rows] == [None, None, "stopped early"]


def test_a_module_that_only_this_process_has_is_run_here(install, log, undisturbed):
    source = install("toy")
    model = gi.plugin.models()["toy"]
    source.unlink()
    assert table(gi.sweep.run(model, vary=GRID, workers=1)) == undisturbed
    assert {call[1] for call in log()} == {str(os.getpid())}


def test_a_misspelt_measure_is_found_at_the_first_result(monkeypatch, log):
    monkeypatch.setattr("growinv.sweep._executors._IN_FLIGHT", 1)
    with pytest.raises(gi.ModelError, match="did you mean 'profit'"):
        sweep(vary=GRID, measure="profti")
    assert len(log()) == 1
    assert sweep(vary=GRID, measure="last_month").summary["highest"] == 9


def test_stored_results_are_reused_only_when_nothing_changed(tmp_path, log, undisturbed):
    bonus = tmp_path / "bonus.txt"
    bonus.write_text("0")
    options = {"vary": GRID, "out": tmp_path / "out", "bonus_file": bonus}
    assert table(sweep(**options)) == table(sweep(**options)) == undisturbed
    assert len(log()) == 12
    assert len(pd.read_csv(tmp_path / "out" / "scenarios.csv")) == 12
    for change in (
        {"months": 3},
        {"preset": "organic"},
        {"vary": {**GRID, "milk_price": "0.3,0.34"}},
    ):
        assert table(sweep(**options | change)) == table(sweep(**options | change | {"out": None}))
    bonus.write_text("100")
    assert table(sweep(**options))[0]["profit"] == pytest.approx(undisturbed[0]["profit"] + 100)


def test_an_edited_plugin_does_not_reuse_results(install, tmp_path):
    source = install("toy")
    code = "import sys; sys.modules['matplotlib'] = None  # no charts, which take long to draw\n"
    code += "import growinv as gi; print(gi.sweep.run('toy', vary={'peak': [30]}, out='out'))"
    (tmp_path / "script.py").write_text(code)  # with no guard for __main__, as users write them
    first = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path)
    source.write_text(source.read_text().replace("0.85**month", "0.9**month"))
    second = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path)
    assert first.splitlines()[0] != second.splitlines()[0]


def test_an_edited_base_class_in_another_package_is_other_code(install, tmp_path):
    source = install("toy")
    install("heir", "from growinv_toy import Toy\nclass Heir(Toy): name = 'heir'")
    heir = importlib.import_module("growinv_heir").Heir()
    sweep(heir, vary={"peak": [30]}, out=tmp_path)
    source.write_text(source.read_text() + "# edited")
    importlib.reload(sys.modules["growinv_toy"])
    with pytest.warns(UserWarning, match="another version of the plugin or of growinv"):
        assert "were not used" in sweep(heir, vary={"peak": [30]}, out=tmp_path).notes[0]


LAZY = """
from growinv_toy import Toy, Report
class Lazy(Toy):
    def solve(self, parameters):
        from farm_constants import BONUS
        return Report(summary={"bonus": BONUS})
"""


def test_an_edit_to_a_second_module_reaches_a_sweep_in_the_same_process(install, tmp_path):
    constants = install("toy").with_name("farm_constants.py")
    constants.write_text("BONUS = 1")
    install("lazy", LAZY)
    model = importlib.import_module("growinv_lazy").Lazy()
    try:
        assert table(sweep(model, vary={"peak": [30]}, out=tmp_path / "out"))[0]["bonus"] == 1
        constants.write_text("BONUS = 20")
        with pytest.warns(UserWarning, match="another version of") as heard:
            again = sweep(model, vary={"peak": [30]}, out=tmp_path / "out")
    finally:
        del sys.modules["farm_constants"]
    assert table(again)[0]["bonus"] == 20
    assert f"process {os.getpid()}" in str(heard[-1].message)


def test_any_file_of_a_plugins_distribution_is_part_of_its_code(install, tmp_path):
    data = install("toy").with_name("rates.csv")
    data.write_text("1")
    (data.parent / "toy-1.0.dist-info" / "RECORD").write_text("growinv_toy.py,,\nrates.csv,,\n")
    options = {"vary": {"peak": [30]}, "out": tmp_path / "out"}
    sweep("toy", **options)
    assert "were found" in sweep("toy", **options).notes[0]
    data.write_text("2")
    with pytest.warns(UserWarning, match="another version of the plugin"):
        assert "were not used" in sweep("toy", **options).notes[0]


def test_two_files_of_a_plugin_that_swap_contents_are_other_code(install, tmp_path):
    folder = install("toy").parent
    (folder / "toy-1.0.dist-info" / "RECORD").write_text(
        "growinv_toy.py,,\ncows.csv,,\nsows.csv,,\n"
    )
    options = {"vary": {"peak": [30]}, "out": tmp_path / "out"}
    (folder / "cows.csv").write_text("1")
    (folder / "sows.csv").write_text("2")
    sweep("toy", **options)
    (folder / "cows.csv").write_text("2")
    (folder / "sows.csv").write_text("1")
    with pytest.warns(UserWarning, match="another version of the plugin"):
        assert "were not used" in sweep("toy", **options).notes[0]


def test_an_hmp_file_is_known_by_its_content_and_not_its_time(tmp_path):
    path, gains = tmp_path / "model.hmp", []
    for reward in (1, 2):
        gi.write_hmp(gi.MDP.from_arrays([[[1]]], [[reward]]), path)
        os.utime(path, (1, 1))
        gains += [table(sweep(path, vary={"criterion": ["auto"]}, out=tmp_path))[0]["gain"]]
    assert gains == pytest.approx([1, 2])


def test_the_workers_are_as_many_as_the_memory_holds(monkeypatch, log, undisturbed):
    monkeypatch.setattr("growinv._core.machine.cores", lambda: 8)
    monkeypatch.setattr("growinv._core.machine.shared_bytes", lambda: 1e9)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert table(gi.sweep.run(Toy(), vary=GRID)) == undisturbed
    assert len({call[1] for call in log()}) == 1


def test_a_journal_of_a_later_format_is_refused_untouched(tmp_path):
    journal = tmp_path / "finished.jsonl"
    journal.write_text('{"format": 2}\n')
    with pytest.raises(gi.ModelError, match=r"finished\.jsonl, line 1 has format 2"):
        sweep(vary=GRID, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ['{"format": 2}\n']


def test_decimal_commas_draw_a_warning():
    with pytest.warns(UserWarning, match="quota takes 1 more than once"):
        sweep(vary={"quota": "1,35,1,45"})


def test_a_line_cut_short_costs_one_scenario(tmp_path, log, undisturbed):
    sweep(vary=GRID, out=tmp_path)
    journal = tmp_path / "finished.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40])
    for _ in range(2):
        assert table(sweep(vary=GRID, out=tmp_path)) == undisturbed
    assert [call[0] for call in log()[12:]] == ["solve", "reprice"]


def test_the_sample_journal_of_format_1_still_reads(tmp_path):
    shutil.copy(Path(__file__).parent / "samples" / "finished-1.jsonl", tmp_path / "finished.jsonl")
    with open_journal(tmp_path, "") as journal:
        (outcome,) = journal.outcomes.values()
        journal.add("copy", outcome)
    assert outcome.summary == {"profit": 8.5, "life": float("inf")}
    with open_journal(tmp_path, "") as journal:
        assert journal.outcomes["copy"] == outcome


@pytest.mark.parametrize("stop", ["kill", pytest.param("ctrl-c", marks=pytest.mark.posix)])
def test_a_sweep_stopped_half_way_resumes_to_the_same_table(growinv, log, hold, undisturbed, stop):
    journal = Path("out/finished.jsonl")
    with started("-m", "growinv", *COMMAND, "--out", "out", "--workers", 2) as run:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") >= 3)
        with pytest.raises(gi.ModelError, match="another sweep is running"):
            sweep(vary=GRID, out="out")
        if stop == "kill":
            run.kill()
            assert run.wait() == (-signal.SIGKILL if os.name == "posix" else 1)
        else:
            run.send_signal(signal.SIGINT)
            assert run.wait() == 130
    hold.unlink()
    wait_for(lambda: not any(map(running, {call[1] for call in log()})))
    stored, before = journal.read_text().count("\n"), len(log())
    assert stored < 12
    assert table(gi.sweep.run("toy", vary=GRID, out="out", workers=1)) == undisturbed
    assert journal.read_text().count("\n") == 12
    assert len(log()) - before <= 12 - stored + 2  # and an anchor for each peak


def finish_without_a_worker(log, hold, *options):
    with started("-m", "growinv", *COMMAND, *options, stdout=subprocess.PIPE) as run:
        wait_for(lambda: len(log()) > 7)
        victim = log()[-1][1]
        psutil.Process(int(victim)).kill()
        hold.unlink()
        result = json.load(run.stdout)
    assert log()[-1][1] != victim
    return result["tables"]["scenarios"]


def test_a_sweep_that_loses_a_local_worker_gives_the_same_table(growinv, log, hold, undisturbed):
    assert finish_without_a_worker(log, hold, "--workers", 2) == undisturbed


LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
IMPATIENT = "import growinv.sweep._cluster as c, growinv.__main__ as m; c._PATIENCE = 4; m.run()"


@contextlib.contextmanager
def cluster(*environments):
    """A scheduler on loopback with a worker in each environment: its address and the processes."""
    distributed = pytest.importorskip("distributed")
    quiet, file = {"stderr": subprocess.DEVNULL}, Path("dask.json")
    with contextlib.ExitStack() as stack:
        scheduler = ("-m", "distributed.cli.dask_scheduler", "--port", 0, *LOCAL)
        processes = [stack.enter_context(started(*scheduler, "--scheduler-file", file, **quiet))]
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = ("-m", "distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", 1)
        for changes in environments:
            run = started(*worker, *LOCAL, env=os.environ | changes, **quiet)
            processes.append(stack.enter_context(run))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(environments), timeout=90)
        yield address, processes
    gc.collect()  # or a client's finaliser may swallow the Ctrl-C of a later test


def test_a_sweep_that_loses_a_dask_worker_gives_the_same_table(growinv, log, hold, undisturbed):
    with cluster({}, {}) as (address, (_, *workers)):
        assert finish_without_a_worker(log, hold, "--scheduler", address) == undisturbed
    assert {call[1] for call in log()} == {str(worker.pid) for worker in workers}


@pytest.mark.parametrize(
    ("victim", "fate", "said"),
    [(0, "suspend", "no longer answers"), (1, "kill", "has lost its last worker")],
)
def test_a_sweep_that_loses_its_cluster_ends_locally(
    growinv, log, hold, undisturbed, victim, fate, said
):
    """A stopped scheduler leaves every call to it waiting, as one that dies mid-call does."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        cluster({}) as (address, processes),
        started("-c", IMPATIENT, *COMMAND, "--scheduler", address, **pipes) as run,
    ):
        wait_for(lambda: len(log()) > 7)
        getattr(psutil.Process(processes[victim].pid), fate)()
        hold.unlink()
        result, messages = run.communicate(timeout=120)
    assert json.loads(result)["tables"]["scenarios"] == undisturbed
    assert f"{address} {said}; running the last" in messages


def test_a_worker_with_old_code_is_named_and_passed_over(growinv, log, undisturbed, tmp_path):
    old = tmp_path / "old"
    old.mkdir()
    source = (tmp_path / "site" / "growinv_toy.py").read_text()
    (old / "growinv_toy.py").write_text(source.replace("0.85**month", "0.5**month"))
    path = {"PYTHONPATH": f"{old}{os.pathsep}{os.environ['PYTHONPATH']}"}
    with cluster({}, path) as (address, (_, good, stale)):
        named = rf"worker at tcp://127.0.0.1:\d+ gets no more scenarios: process {stale.pid} on"
        with pytest.warns(UserWarning, match=named):
            assert table(gi.sweep.run("toy", vary=GRID, scheduler=address)) == undisturbed
    assert {call[1] for call in log()} == {str(good.pid)}


def test_any_executor_gives_the_same_table(undisturbed):
    with ThreadPoolExecutor(3) as threads:
        assert table(gi.sweep.run(Toy(), vary=GRID, executor=threads)) == undisturbed
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert table(gi.sweep.run(Toy(), vary=GRID, executor=pool)) == undisturbed
        pool.submit(os._exit, 1).exception()
        with pytest.warns(UserWarning, match="running the last 12 scenarios locally"):
            assert table(gi.sweep.run(Toy(), vary=GRID, executor=pool)) == undisturbed


@pytest.mark.parametrize(
    "options",
    [
        {"vary": {"peak": [30]}},
        {"vary": {"quota": "none,5", "grid": "[[1,2]],[[3]]"}},
        {"vary": {"seasonal": "true,false", "peak": "13,30", "pens.0.places": "1:3:3"}},
        {"scenarios": [{"goal": "milk"}, {"peak": 40}]},
    ],
)
def test_any_sweep_has_a_sensitivity_chart(options):
    pytest.importorskip("matplotlib")
    assert sweep(**options).figures["sensitivity"].axes[0].has_data()


def test_a_parameter_that_was_changed_in_vain_is_noted():
    class Grazing(Toy):
        def ignored(self, parameters):
            return {} if parameters.seasonal else dict.fromkeys(("feed", "quota"), "seasons")

    changes = {"feed.price": 0.3, "quota": None}
    assert gi.run(Grazing()).notes == gi.run(Grazing(), changes, seasonal=True).notes == ()
    assert gi.run(Grazing(), changes).notes == (
        "feed.price, quota have no effect without seasons.",
    )
    notes = sweep(Grazing(), vary={"feed.intake": [20, 21, 22]}).notes
    assert notes == ("feed.intake has no effect without seasons.",)
