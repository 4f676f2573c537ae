"""What a command shows besides its result: progress, warnings and errors."""

import contextlib
import io
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import click

from .._core.errors import ModelError
from .._core.progress import display
from ..report import printable
from ._help import with_hint

_QUIET_SECONDS = 0.7


def tell(message: str) -> None:
    """Write a line to standard error."""
    click.echo(printable(message), file=sys.stderr)


@contextlib.contextmanager
def progress(description: str) -> Iterator[None]:
    """In a terminal, show that work goes on once it has taken a moment, and a bar per `track`."""
    # What a plugin prints must not end up in the JSON.
    bars = _bars(description) if sys.stderr.isatty() else contextlib.nullcontext()
    with contextlib.redirect_stdout(sys.stderr), bars:
        yield


@contextlib.contextmanager
def _bars(description: str) -> Iterator[None]:
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    )
    whole = bars.add_task(description, total=None)

    def follow(items: Iterable[Any], name: str, total: int | None) -> Iterator[Any]:
        task = bars.add_task(name, total=total)
        bars.update(whole, visible=False)
        try:
            for item in items:
                yield item
                bars.advance(task)
        finally:
            bars.remove_task(task)
            bars.update(whole, visible=len(bars.tasks) == 1)

    delay = threading.Timer(_QUIET_SECONDS, bars.start)
    token = display.set(follow)
    delay.start()
    try:
        yield
    finally:
        delay.cancel()
        delay.join()
        display.reset(token)
        if bars.live.is_started:
            bars.stop()


class Commands(click.Group):
    """Commands that answer bad input with one plain message and exit status 2."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            try:
                return super().invoke(ctx)
            except click.UsageError as error:
                raise with_hint(error, ctx.invoked_subcommand) from None
            except ModelError as error:
                tell(f"Error: {error}")
                ctx.exit(2)
            except MemoryError:
                tell("Error: the machine ran out of memory")
                ctx.exit(1)
            except KeyboardInterrupt:
                tell("Interrupted")
                ctx.exit(130)
