"""`lsdata analyze`."""

from pathlib import Path
from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import Channel, Jobs, OutFolder, Scheduler, app, note, show

_SHOWN = ["recording", "quality", "rate_bpm", "cycles", "crackles", "crackles_per_cycle", "wheeze_pct"]
_MOST_ROWS = 40


@app.command()
def analyze(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="A cohort, folders or files.")],
    out: OutFolder,
    report: Annotated[bool, typer.Option(help="Write report.html as well as the tables.")] = True,
    crackles: Annotated[
        str | None, typer.Option(metavar="METHOD", help="crackle-net (the default), pal, yi or hilbert.")
    ] = None,
    phases: Annotated[
        str | None, typer.Option(metavar="METHOD", help="phase-cnn (the default), pal or yi.")
    ] = None,
    wheezes: Annotated[
        str | None, typer.Option(metavar="METHOD", help="pitch-tracks (the default) or yi.")
    ] = None,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="Your own crackle-net, phase-cnn or artifact-lda. May be repeated.",
        ),
    ] = None,
    channel: Channel = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find phases, crackles, wheezes and artifacts; write tables and a report."""
    with lsdata.workers(jobs, scheduler=scheduler):
        analysis = lsdata.analyze(
            paths,
            out=out,
            report=report,
            crackles=crackles,
            phases=phases,
            wheezes=wheezes,
            models=models or (),
            channel=channel,
        )
    show(analysis.recordings[_SHOWN][:_MOST_ROWS])
    if (more := len(analysis.recordings) - _MOST_ROWS) > 0:
        typer.echo(f"and {more} more recordings")
    note(f"Tables and Audacity labels are in {out}" + (f"; open {out / 'report.html'}" if report else "."))
