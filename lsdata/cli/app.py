"""The app, the options that commands share, and how results are shown."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from lsdata.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

_COHORT_HELP = "A folder with manifest.csv, or a public corpus."
CohortArgument = Annotated[Path, typer.Argument(metavar="COHORT", help=_COHORT_HELP)]
CohortOption = Annotated[Path, typer.Option(help=_COHORT_HELP)]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
Channel = Annotated[int | None, typer.Option(help="Use this channel alone, counting from 0.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="The same seed gives the same numbers.")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes.  [default: all cores]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a value of the recipe. May be repeated."),
]


def listed(text: str, convert: Callable[[str], T]) -> list[T]:
    """The values of a comma-separated option."""
    try:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]
    except ValueError:
        raise InputError(f"'{text}' is not a list of numbers. Separate them with commas.") from None


def show(table: "pd.DataFrame") -> None:
    """Print a table of results."""
    typer.echo(table.to_string(index=False, float_format=lambda value: f"{value:.3f}", na_rep="-"))


def note(message: str) -> None:
    """Print what is not a result."""
    typer.echo(message, err=True)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """A live bar on a terminal; elsewhere a line at each quarter."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda: bar.advance(task)
        return
    done = 0

    def advance() -> None:
        nonlocal done
        done += 1
        if done == total or (total >= 20 and 4 * done // total > 4 * (done - 1) // total):
            note(f"{label}: {done}/{total}")

    yield advance
