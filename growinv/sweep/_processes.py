"""Local worker processes.

A `ProcessPoolExecutor` would lose every scenario in hand when one worker dies, run the caller's
script again in each worker, and outlive a killed parent. These workers do none of that, and each
stays with the family whose anchor it holds.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Sequence
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any

from .._core.threads import thread_count
from ._task import DIED, Results, Task, perform

_ATTEMPTS = 3
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[2:];"
    "from growinv.sweep._processes import serve; serve(int(sys.argv[1]))"
)
# A sum in BLAS depends on its number of threads; one in growinv's kernels does not.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Each scenario allocates the same large arrays, which glibc would hand back and fault in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**29)}


def serve(descriptor: int) -> None:
    """A worker's life: it ends at once when the parent's end of the connection closes."""
    connection = Connection(descriptor)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def receive() -> None:
        try:
            while True:
                inbox.put(connection.recv_bytes())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    while True:
        try:
            task = pickle.loads(inbox.get())
        except (ImportError, AttributeError):
            connection.send(None)
        else:
            connection.send(perform(task))


class _Worker:
    def __init__(self, threads: int) -> None:
        limits = dict.fromkeys(_BLAS_THREADS, "1") | {"OMP_NUM_THREADS": str(threads)}
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-u", "-c", _START, str(theirs.fileno()), *map(str, sys.path)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a model prints must not end up in --json
                env=_KEEP_MEMORY | os.environ | limits,
            )
        self.family: str | None = None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.connection.close()


class _Backlog:
    """Tasks by family. A worker keeps to its own, then takes a new one, then shares a begun one."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.fresh: dict[str, deque[Task]] = {}
        self.begun: dict[str, deque[Task]] = {}
        self.failed: set[str] = set()
        for task in tasks:
            self.fresh.setdefault(task.family, deque()).append(task)

    def __bool__(self) -> bool:
        return bool(self.fresh or self.begun)

    def take(self, family: str | None) -> Task:
        if family not in self.begun and self.fresh:
            family = next(iter(self.fresh))
            self.begun[family] = self.fresh.pop(family)
        elif family not in self.begun:
            family = max(self.begun, key=lambda name: len(self.begun[name]))
        task = self.begun[family].popleft()
        if not self.begun[family]:
            del self.begun[family]
        return task.alone() if family in self.failed else task

    def put_back(self, task: Task) -> None:
        self.begun.setdefault(task.family, deque()).appendleft(task)


def run_locally(workers: int, tasks: Sequence[Task]) -> Results:
    """Each task's key and outcome, as they finish. A worker that dies is replaced.

    Ends early if the workers cannot import the model.
    """
    backlog, deaths = _Backlog(tasks), Counter[str]()
    workers = min(workers, len(tasks))
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Task]] = {}
    try:
        while backlog or busy:
            while backlog and len(busy) < workers:
                worker = idle.pop() if idle else _Worker(max(thread_count() // workers, 1))
                task = backlog.take(worker.family)
                worker.family, busy[worker.connection] = task.family, (worker, task)
                try:
                    worker.connection.send(task)
                except OSError:
                    continue  # it is dead, which the wait below finds out
            for connection in wait(list(busy)):
                worker, task = busy.pop(connection)
                idle.append(worker)
                try:
                    outcome = worker.connection.recv()
                except (EOFError, OSError):
                    idle.pop().stop()
                    deaths[task.key] += 1
                    # It may be the anchor that kills, so the last attempt goes without it.
                    if deaths[task.key] < _ATTEMPTS or task.anchor is not None:
                        backlog.put_back(task if deaths[task.key] < _ATTEMPTS else task.alone())
                        continue
                    outcome = DIED
                if outcome is None:
                    return
                if outcome.error and task.key == task.family:
                    backlog.failed.add(task.family)
                yield task.key, outcome
    finally:
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.stop()
