"""Training any recipe as one tracked run."""

from collections.abc import Mapping
from typing import Any

from lsdata.datasets import Cohort, Source, load_cohort, readable
from lsdata.files import StrPath
from lsdata.model_folder import Model, check_model_target
from lsdata.tracking.provenance import provenance
from lsdata.tracking.runs import Run, start_run
from lsdata.training import classifier
from lsdata.training.kinds import other_kind
from lsdata.training.recipes import BaseRecipe, ClassifierRecipe, load_recipe


def train(
    recipe: StrPath,
    cohort: Source | None = None,
    *,
    out: StrPath | None = None,
    task: str | None = None,
    front_end: str | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Model:
    """Train a shipped recipe or a YAML file on a cohort, log the run, and write the model to `out`.

    `overrides` replaces any value of the recipe by its dotted key, such as `{"training.epochs": 5}`.
    """
    given = {"task": task, "front_end": front_end, "seed": seed}
    resolved = load_recipe(recipe, {**(overrides or {}), **{k: v for k, v in given.items() if v is not None}})
    loaded = None if cohort is None else readable(load_cohort(cohort))
    if out is not None:
        check_model_target(out)
    with start_run(f"train {resolved.name}") as run:
        run.log_recipe(resolved.model_dump(mode="json"))
        if loaded is not None:
            run.log_cohort(loaded)
        if isinstance(resolved, ClassifierRecipe):
            model = classifier.train(resolved, loaded, run)
        else:
            model = other_kind(resolved.kind).train(resolved, loaded, run)
        publish(model, resolved, loaded, run, out)
    return model


def publish(model: Model, recipe: BaseRecipe, cohort: Cohort | None, run: Run, out: StrPath | None) -> None:
    """Record in a new model where it came from, write it to `out`, and log it."""
    model.recipe = recipe.model_dump(mode="json")
    # A kind that trains on only part of the cohort, or on more, has said so itself.
    model.provenance = provenance(cohort, run.id) | model.provenance
    if out is not None:
        model.save(out)
    run.log_model(model)
