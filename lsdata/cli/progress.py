"""How far a long job is, and how long it will still take."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta

import typer

# In a log, a stage that is over sooner than this gets its last line only.
_QUIET_S = 10
_LONGEST_SILENCE_S = 600


def progress_bar(label: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    """A live bar on a terminal; elsewhere a line at each quarter, and at least every ten minutes."""
    return _bar(label, total) if sys.stderr.isatty() else _lines(label, total)


@contextmanager
def _bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "gone,"
    with Progress(
        *columns,
        TimeRemainingColumn(),
        "left",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        # By default the pace is that of the last 30 s, and slower jobs never get an estimate.
        speed_estimate_period=24 * 3600,
    ) as bar:
        task = bar.add_task(escape(label), total=total)
        # The pace is measured from the first step, so this one marks the start.
        bar.advance(task, 0)
        yield lambda: bar.advance(task)


@contextmanager
def _lines(label: str, total: int) -> Iterator[Callable[[], None]]:
    done = 0
    started = spoke = time.monotonic()

    def advance() -> None:
        nonlocal done, spoke
        done, now = done + 1, time.monotonic()
        ends_quarter = 4 * done // total > 4 * (done - 1) // total
        if done == total:
            typer.echo(f"{label}: {done}/{total}", err=True)
        elif now - spoke >= (_QUIET_S if ends_quarter else _LONGEST_SILENCE_S):
            left = timedelta(seconds=round((now - started) * (total - done) / done))
            typer.echo(f"{label}: {done}/{total}, about {left} left", err=True)
            spoke = now

    yield advance
