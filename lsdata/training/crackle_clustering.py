"""`lsdata.cluster`: the types of crackle in a cohort."""

from collections.abc import Mapping
from typing import Any

from lsdata.datasets import Source, load_recordings, readable
from lsdata.files import StrPath, output_folder, protect_inputs
from lsdata.model_folder import check_model_target
from lsdata.plots.figure import save_figure
from lsdata.tables import write_table
from lsdata.tracking.runs import start_run
from lsdata.training.kinds.crackle_types import KIND, TABLES, Clustering, Recipe, fit
from lsdata.training.recipes import load_recipe, narrowed, with_options
from lsdata.training.train import publish
from lsdata.training.trained_on import pretrained_models, trained_on


def cluster(
    cohort: Source,
    *,
    out: StrPath | None = None,
    features: str | None = None,
    clusters: int | None = None,
    labelled_only: bool | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Clustering:
    """Find and measure the crackles of a cohort or folder, and cluster them, as a tracked run.

    `features` is `widths` (the detector's IDW and 2CD) or a set of Yeğiner (2008): `murphy`, `hoevers`,
    `quartiles`, `one-node` or `two-nodes`. BIC chooses the number of types unless `clusters` gives it.
    `labelled_only` keeps to events labelled as crackles. `overrides` replaces any other value of the
    recipe `crackle-types`. `out` gets the tables, the figures, and `model/` for `lsdata.predict`.
    """
    changes = with_options(
        overrides, features=features, clusters=clusters, labelled_only=labelled_only, seed=seed
    )
    recipe = narrowed(load_recipe(KIND, changes), Recipe)
    whole = load_recordings(cohort)
    folder = None if out is None else output_folder(out)
    if folder:
        protect_inputs([folder / f"{name}.csv" for name in TABLES], whole.files)
        check_model_target(folder / "model")
    loaded = readable(whole)
    with start_run("cluster") as run:
        run.log_recipe(recipe.model_dump(mode="json"))
        run.log_cohort(loaded)
        trained_on(pretrained_models([recipe]), loaded, loaded.recordings).log(run)
        result = fit(recipe, loaded, run)
        publish(result.model, recipe, loaded, run, folder and folder / "model")
        if folder:
            for name in TABLES:
                write_table(getattr(result, name).round(6), folder / f"{name}.csv")
            for name, ax in result.figures.items():
                save_figure(ax, folder / name)
    return result
