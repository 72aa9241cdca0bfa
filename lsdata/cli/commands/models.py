"""`lsdata train`, `lsdata predict` and `lsdata evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import CohortOption, Jobs, Overrides, Scheduler, app, reads_cohort, show
from lsdata.cli.classifier_options import FRONT_ENDS, TASKS, Decision, Level, LogAudio, Split

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model folder, a run id, or a runs:/ or models:/ URI.")
]


@app.command()
@reads_cohort
def train(
    recipe: Annotated[
        str,
        typer.Argument(
            metavar="RECIPE",
            help="sound-svm, sound-cnn, sound-transfer, phase-svm, lung-net, phase-cnn, crackle-net, "
            "artifact-lda, crackle-types, or a YAML file.",
        ),
    ],
    cohort: Annotated[
        Path | None, typer.Option(help="A folder with manifest.csv, or a public corpus.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="MODEL", help="The model folder to write.")] = None,
    task: Annotated[str | None, typer.Option(help=f"{TASKS}  [default: the recipe's]")] = None,
    front_end: Annotated[str | None, typer.Option(help=f"{FRONT_ENDS}  [default: the recipe's]")] = None,
    seed: Annotated[int | None, typer.Option(help="[default: the recipe's]")] = None,
    level: Level = None,
    decision: Decision = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Train on this split, or on all.  [default: all but the held-out]"),
    ] = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Train a recipe as a tracked run, and write the model."""
    from lsdata.training.recipes import parse_overrides

    changes = parse_overrides(overrides or [])
    with lsdata.workers(jobs, scheduler=scheduler):
        model = lsdata.train(
            recipe,
            cohort,
            out=out,
            task=task,
            front_end=front_end,
            seed=seed,
            overrides=changes,
            level=level,
            decision=decision,
            split=split,
        )
    for name, value in model.settings.get("validation", {}).items():
        typer.echo(f"{name}: {value:.3f}")
    for sentence in model.settings.get("trained_on", ()):
        typer.echo(sentence)
    if classes := model.settings.get("classes"):
        typer.echo(f"classes, the negative one first: {', '.join(classes)}")
    if decision := model.settings.get("decision", {}).get("rule"):
        typer.echo(f"decision rule: {decision}")
    typer.echo(f"run: runs:/{model.provenance['run_id']}/model")
    if out:
        typer.echo(f"model: {out}")


@app.command()
@reads_cohort
def predict(
    model: ModelArgument,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="A cohort, folders or files.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv or .parquet file to write.")
    ] = None,
    task: Annotated[str | None, typer.Option(help="Refuse a model that predicts anything else.")] = None,
    level: Level = None,
    split: Split = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Apply a trained model to new recordings."""
    with lsdata.workers(jobs, scheduler=scheduler):
        predictions = lsdata.predict(model, paths, out=out, task=task, level=level, split=split)
    if out is None:
        show(predictions)
        return
    counts = ", ".join(f"{count} {name}" for name, count in predictions["predicted"].value_counts().items())
    typer.echo(f"{out}: {counts or 'no events were found'}")


@app.command()
@reads_cohort
def evaluate(
    model: ModelArgument,
    cohort: CohortOption,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the scores here.")] = None,
    task: Annotated[
        str | None, typer.Option(help="The task or column that holds the truth.  [default: the model's]")
    ] = None,
    level: Level = None,
    split: Split = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report here, with sound.")
    ] = None,
    log_audio: LogAudio = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Score a trained model on a labelled cohort, with intervals."""
    with lsdata.workers(jobs, scheduler=scheduler):
        scores = lsdata.evaluate(
            model, cohort, out=out, task=task, level=level, split=split, report=report, log_audio=log_audio
        )
    show(scores)
    typer.echo(f"\n{scores.attrs['summary']}")
