"""`lsdata cluster`."""

from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import (
    CohortArgument,
    Jobs,
    OutFolder,
    Overrides,
    Scheduler,
    app,
    note,
    reads_cohort,
    show,
)


@app.command()
@reads_cohort
def cluster(
    cohort: CohortArgument,
    out: OutFolder,
    features: Annotated[
        str | None,
        typer.Option(help="widths, murphy, hoevers, quartiles, one-node or two-nodes.  [default: widths]"),
    ] = None,
    clusters: Annotated[int | None, typer.Option(help="How many types.  [default: BIC's choice]")] = None,
    labelled_only: Annotated[
        bool, typer.Option("--labelled-only", help="Use only the events that are labelled as crackles.")
    ] = False,
    seed: Annotated[int | None, typer.Option(help="[default: 0]")] = None,
    overrides: Overrides = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Find a cohort's crackles, and sort them into types."""
    from lsdata.training.recipes import parse_overrides

    with lsdata.workers(jobs, scheduler=scheduler):
        result = lsdata.cluster(
            cohort,
            out=out,
            features=features,
            clusters=clusters,
            labelled_only=labelled_only or None,
            seed=seed,
            overrides=parse_overrides(overrides or []),
        )
    sizes, widths = ["type", "crackles", "share", "subjects"], ["idw_ms", "two_cd_ms", "cf_hz"]
    show(result.types[[*sizes, *(name for width in widths for name in (width, f"sd_{width}"))]])
    typer.echo(f"\nClusters that each criterion picks (types are from {result.model.settings['features']}):")
    curves = result.criteria.set_index("clusters").groupby("features", sort=False)
    show(curves[["bic", "aic"]].idxmin().reset_index())
    count, resampled = len(result.types), result.stability.dropna(subset="clusters")
    if len(resampled):
        same, index = (resampled["clusters"] == count).sum(), resampled["adjusted_rand"].mean()
        kept = f"; mean adjusted Rand index {index:.2f}" if count > 1 else ""
        typer.echo(f"\nBIC picks {count} in {same} of {len(resampled)} resamples of the subjects{kept}.")
    note(f"Tables and figures are in {out}. `lsdata predict {out / 'model'} PATH` types new crackles.")
