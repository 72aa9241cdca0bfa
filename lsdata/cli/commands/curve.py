"""`lsdata curve`."""

from pathlib import Path
from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import (
    CohortOption,
    Jobs,
    Overrides,
    Scheduler,
    Seed,
    app,
    listed,
    note,
    reads_cohort,
    show,
)
from lsdata.cli.classifier_options import FRONT_ENDS, TASKS, Decision, Level


@app.command()
@reads_cohort
def curve(
    cohort: CohortOption,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to write to.")] = None,
    task: Annotated[str | None, typer.Option(help=f"{TASKS}  [default: crackle]")] = None,
    recipes: Annotated[
        str, typer.Option("--recipes", "--recipe", help="Names or YAML files.  [default: the task's SVM]")
    ] = "",
    subjects: Annotated[
        str,
        typer.Option(
            "--subjects",
            "--sizes",
            help="Numbers of training subjects.  [default: 4,8,16 and so on, then all]",
        ),
    ] = "",
    repeats: Annotated[int, typer.Option(help="How often the subjects are drawn anew.")] = 3,
    front_end: Annotated[str | None, typer.Option(help=f"{FRONT_ENDS}  [default: the recipe's]")] = None,
    protocol: Annotated[
        str | None, typer.Option(help="grouped, official, cross-cohort or loso.  [default: grouped]")
    ] = None,
    folds: Annotated[int, typer.Option(help="How many grouped folds.")] = 5,
    test_cohort: Annotated[Path | None, typer.Option(help="Train on --cohort, and test on this.")] = None,
    level: Level = None,
    decision: Decision = None,
    seed: Seed = 0,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Learn whether more subjects would help: the score against their number."""
    from lsdata.comparison.curve import printed_curve
    from lsdata.metrics.score_text import metric_name
    from lsdata.training.recipes import parse_overrides

    with lsdata.workers(jobs, scheduler=scheduler):
        result = lsdata.curve(
            cohort,
            task=task,
            recipes=listed(recipes, str),
            subjects=listed(subjects, int),
            repeats=repeats,
            front_end=front_end,
            protocol=protocol,
            folds=folds,
            test_cohort=test_cohort,
            level=level,
            decision=decision,
            overrides=parse_overrides(overrides or []),
            seed=seed,
            out=out,
        )
    typer.echo(f"Held-out {metric_name(result.metric)}, with its 95% interval:")
    show(printed_curve(result))
    typer.echo(f"\n{result.summary}")
    if out:
        note(f"Open {out / 'curve.png'}. The tables are beside it.")
