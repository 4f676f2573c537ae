"""Scenarios on a caller's executor, or on a Dask cluster."""

import contextlib
import queue
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future

from .._core.errors import ModelError
from ._task import DIED, Outcome, Results, Task, perform

_IN_FLIGHT = 2000
_CONNECT_SECONDS = 10


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The cluster of the scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise ModelError("a scheduler needs Dask: pip install 'growinv[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=2)
        yield client.get_executor(pure=False)


def run_on(executor: Executor, tasks: Sequence[Task]) -> Results:
    """Each task's key and outcome, as they finish. Ends early if the executor stops working."""
    waiting = deque(tasks)
    running: dict[Future[Outcome], Task] = {}
    finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        while waiting or running:
            while waiting and len(running) < _IN_FLIGHT and finished.empty():
                try:
                    future = executor.submit(perform, waiting[0])
                except Exception:
                    waiting.clear()
                    break
                running[future] = waiting.popleft()
                future.add_done_callback(finished.put)
            if not running:
                return
            future = finished.get()
            task = running.pop(future)
            error = BrokenExecutor() if future.cancelled() else future.exception()
            if error is None:
                yield task.key, future.result()
            elif type(error).__name__ != "KilledWorker":
                waiting.clear()
            elif task.anchor is not None:  # Dask has tried it several times: is it the anchor?
                waiting.appendleft(task.alone())
            else:
                yield task.key, DIED
    finally:
        for future in running:
            future.cancel()
