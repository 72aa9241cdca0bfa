"""`lsdata init`, `lsdata check` and `lsdata simulate`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lsdata
from lsdata.cli.app import CohortArgument, Seed, app, reads_cohort
from lsdata.errors import InputError, some

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_PER_KIND = 10


@app.command()
@reads_cohort
def init(
    folder: Annotated[Path, typer.Argument(help="The folder with your recordings, at any depth.")],
    pattern: Annotated[
        str | None,
        typer.Option(
            help="What the parts of a path mean, as in '{subject}_{site}' or '{label}/{subject}_*'."
        ),
    ] = None,
    sheet: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A table with a row for each patient, file or event. May be repeated.  "
            "[default: every table in the folder that fits]",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the conclusions, and write nothing.")
    ] = False,
) -> None:
    """Draft FOLDER/manifest.csv from subfolders, file names and sheets. A manifest is never overwritten."""
    draft = lsdata.init_cohort(folder, pattern=pattern, sheets=sheet or (), dry_run=dry_run)
    table = draft.table
    width = max(12, *(min(len(name), 22) + 2 for name in table))
    typer.echo(f"{'recordings':<{width}}{table['path'].nunique()}")
    for name in (*table.columns[1:], *{"events"} & set(draft.sources) - set(table)):
        typer.echo(f"{name + ' ':<{width}}{_conclusion(table, name, draft.sources.get(name))}")
    for text in draft.unplaced:
        typer.echo(f"{'not placed':<{width}}{text}")
    if dry_run:
        typer.echo(f"Nothing was written. The draft begins:\n{table.head().to_csv(index=False)}", nl=False)
        return
    typer.echo(f"Wrote {folder / draft.path.name}. Look it over, then:")
    typer.echo(f"  lsdata check {shlex.quote(str(folder))}")
    if draft.task and table["subject"].all():
        task = f" --task {draft.task}" * (draft.task != "crackle")
        typer.echo(f"  lsdata compare --cohort {shlex.quote(str(folder))}{task}")


def _conclusion(table: "pd.DataFrame", name: str, source: str | None) -> str:
    if source is None:
        return "not found"
    if name not in table:
        return f"from {source}"
    counts = table[name][table[name] != ""].value_counts().sort_index()
    if name == "subject" or len(counts) > _SHOWN_PER_KIND:
        return f"from {source}: {len(counts)} in all ({some(counts.index, 4)})"
    return f"from {source}: {', '.join(f'{value} ({count})' for value, count in counts.items()) or 'empty'}"


@app.command()
@reads_cohort
def check(
    cohort: CohortArgument,
    every: Annotated[
        bool, typer.Option("--all", help="List every problem and file, not ten of each kind.")
    ] = False,
) -> None:
    """Show what a cohort holds, what became of each file and column, and every problem."""
    found = lsdata.check_cohort(cohort)
    typer.echo(f"corpus      {found.corpus}")
    typer.echo(f"subjects    {found.subjects}")
    typer.echo(f"recordings  {found.recordings}, of which {sum(found.rates_hz.values())} are readable")
    typer.echo(f"hours       {found.hours:.2f}")
    typer.echo(f"rates       {', '.join(f'{sr} Hz ({count})' for sr, count in found.rates_hz.items())}")
    typer.echo(f"channels    {', '.join(f'{number} ({count})' for number, count in found.channels.items())}")
    typer.echo(f"events      {sum(found.labels.values())}")
    for label, count in found.labels.items():
        typer.echo(f"  {label:<14}{count:>7}")
    _show_account("files", found.files, every)
    _show_account("columns", found.columns, every=True)
    for text in found.notes:
        typer.echo(f"note        {text}")
    typer.echo(f"problems    {len(found.problems)}")
    for kind, problems in found.problems.groupby("kind", sort=False):
        typer.echo(f"  {kind}: {len(problems)}")
        shown = problems["message"] if every else problems["message"][:_SHOWN_PER_KIND]
        for message in shown:
            typer.echo(f"    {message}")
        if len(shown) < len(problems):
            typer.echo(f"    and {len(problems) - len(shown)} more; --all lists them")


def _show_account(title: str, table: "pd.DataFrame", every: bool) -> None:
    if table.empty:
        return
    typer.echo(f"{title:<12}{table['used'].sum()} used, {(~table['used']).sum()} ignored")
    for (used, why), own in table.sort_values("used", ascending=False, kind="stable").groupby(
        ["used", "why"], sort=False
    ):
        names = some(own["name"], len(own) if every else 3 if used else _SHOWN_PER_KIND)
        typer.echo(f"  {'used' if used else 'ignored':<8}{len(own):>6}  {why}: {names}")


@app.command()
def simulate(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="The same as --out.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    subjects: Annotated[int, typer.Option(help="How many subjects.")] = 16,
    recordings: Annotated[int, typer.Option(help="Recordings of each subject.")] = 2,
    duration_s: Annotated[float, typer.Option(help="Seconds in each recording.")] = 12.0,
    sr: Annotated[int, typer.Option(help="Sampling rate in Hz.")] = 8000,
    seed: Seed = 0,
) -> None:
    """Write a simulated cohort, as a template for your own."""
    target = out or folder
    if target is None or (out and folder):
        raise InputError("name one folder for the simulated cohort, with --out.")
    cohort = lsdata.simulate_cohort(
        target, subjects=subjects, recordings=recordings, duration_s=duration_s, sr=sr, seed=seed
    )
    typer.echo(f"{len(cohort.recordings)} simulated recordings, listed in {cohort.tables[0]}")
