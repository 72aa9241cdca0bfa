"""`lsdata compare` and `lsdata features`."""

from pathlib import Path
from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import (
    CohortArgument,
    CohortOption,
    Jobs,
    Overrides,
    Scheduler,
    app,
    listed,
    note,
    reads_cohort,
    show,
)
from lsdata.cli.classifier_options import FRONT_ENDS, TASKS, Decision, Level, LogAudio


@app.command()
@reads_cohort
def compare(
    cohort: CohortOption,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    task: Annotated[str | None, typer.Option(help=f"{TASKS}  [default: crackle]")] = None,
    front_ends: Annotated[
        str, typer.Option(help=f"With commas between: {FRONT_ENDS}")
    ] = "raw,iem-fd,raw+iem-fd",
    recipes: Annotated[
        str, typer.Option("--recipes", "--recipe", help="Names or YAML files.  [default: the task's SVM]")
    ] = "",
    seeds: Annotated[
        str, typer.Option("--seeds", "--seed", help="Such as 0,1,2; scores are their mean.  [default: 0]")
    ] = "",
    protocol: Annotated[
        str | None,
        typer.Option(help="grouped, loso, official, cross-cohort or within-subject.  [default: grouped]"),
    ] = None,
    folds: Annotated[int, typer.Option(help="How many grouped folds.")] = 5,
    test_cohort: Annotated[Path | None, typer.Option(help="Train on --cohort, and test on this.")] = None,
    models: Annotated[bool, typer.Option(help="Also fit and log each arm on all events.")] = True,
    level: Level = None,
    decision: Decision = None,
    log_audio: LogAudio = False,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Learn whether separating crackles first beats raw input."""
    from lsdata.training.recipes import parse_overrides

    with lsdata.workers(jobs, scheduler=scheduler):
        result = lsdata.compare(
            cohort,
            task=task,
            front_ends=listed(front_ends, str),
            recipes=listed(recipes, str),
            seeds=listed(seeds, int),
            protocol=protocol,
            folds=folds,
            test_cohort=test_cohort,
            overrides=parse_overrides(overrides or []),
            models=models,
            level=level,
            decision=decision,
            log_audio=log_audio,
            out=out,
        )
    typer.echo(f"Classes, the negative one first: {', '.join(result.classes)}")
    first = ["recipe", "front_end", "metric", "score", "ci_low", "ci_high"]
    show(result.scores[[*first, "delta", "delta_ci_low", "delta_ci_high"]])
    typer.echo("\nWithout the lung sound, from one cue alone:")
    show(result.shortcuts)
    if len(strata := result.breakdown[result.breakdown["by"] == "duration"]):
        typer.echo(
            f"\nAmong {result.level}s of like duration, which a classifier can read ({result.metric}):"
        )
        wide = strata.pivot_table("score", ["recipe", "front_end"], "value", sort=False)
        show(wide.reindex(columns=strata["value"].unique()).reset_index())
    typer.echo(f"\n{result.summary}")
    if out:
        note(f"Open {out / 'report.html'}. The tables and the figure are beside it.")


@app.command()
@reads_cohort
def features(
    cohort: CohortArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .parquet file to write.")],
    front_end: Annotated[str, typer.Option(help=FRONT_ENDS)] = "raw",
    sets: Annotated[
        str, typer.Option("--features", help="Feature sets.  [default: log-mel,mfcc,bands,crackles]")
    ] = "",
    task: Annotated[str | None, typer.Option(help=f"Only this task's events: {TASKS}")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Export the features of every event."""
    chosen = {"features": listed(sets, str)} if sets else {}
    with lsdata.workers(jobs, scheduler=scheduler):
        table = lsdata.extract_features(cohort, front_end=front_end, task=task, out=out, **chosen)
    typer.echo(f"{out}: {len(table)} events, {table.shape[1]} columns")
