"""One arm of a comparison: a recipe behind a front end, fitted on every fold."""

import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lsdata.comparison.protocols import Design, Fold
from lsdata.extraction.cache import cache_path, cached_arrays, code_version
from lsdata.extraction.products import Extraction
from lsdata.files import text_digest
from lsdata.model_folder import Model
from lsdata.parallel import map_jobs, progress
from lsdata.training.classifier import class_probabilities, fit_model
from lsdata.training.kinds import classifier_kind
from lsdata.training.kinds.protocol import Inputs
from lsdata.training.recipes import ClassifierRecipe

_PROBABILITIES, _SETTINGS = "_probabilities", "_settings"


class _Job(NamedTuple):
    recipe: ClassifierRecipe
    fold: Fold
    keeps_model: bool
    key: str
    target: Path


def run_arm(
    recipe: ClassifierRecipe,
    design: Design,
    extraction: Extraction,
    folds: Mapping[int, Sequence[Fold]],
    *,
    with_model: bool,
) -> tuple[list[np.ndarray], Model | None]:
    """For each seed, the held-out probabilities of the tested events; and a model of all training events."""
    kind, events = classifier_kind(recipe.kind), design.task.events
    targets, groups = events["target"].to_numpy(), events["group"].to_numpy(dtype=str)
    code = code_version("learn", "nets", "metrics", "training/kinds", "comparison/arms.py")
    data = text_digest(code, extraction.key(kind.products(recipe)), targets.tolist(), groups.tolist())
    planned = [(seed, fold, design.has_one_split) for seed, own in folds.items() for fold in own]
    if with_model and not design.has_one_split:
        planned.insert(0, (recipe.seed, Fold(np.arange(len(events)), np.arange(0)), True))
    jobs = []
    for seed, fold, keeps_model in planned:
        seeded = recipe.model_copy(update={"seed": seed})
        key = text_digest(data, seeded.fingerprint(), fold.train.tolist(), fold.test.tolist(), keeps_model)
        jobs.append(_Job(seeded, fold, keeps_model, key, cache_path(key)))
    classes = len(design.task.classes)
    fit = partial(_fit, kind.inputs(recipe, extraction), targets, groups, classes)
    # Workers take seconds to start, which small or finished jobs would not repay.
    quick = all(job.target.exists() for job in jobs) or (recipe.quick and len(jobs) * len(events) < 5000)
    results = map_jobs(
        fit, jobs, label=f"{recipe.name}, {recipe.front_end}", serial_below=len(jobs) + 1 if quick else 2
    )
    probabilities = {seed: np.full((len(events), classes), np.nan) for seed in folds}
    model = None
    for job, arrays in zip(jobs, results, strict=True):
        probabilities[job.recipe.seed][job.fold.test] = arrays.pop(_PROBABILITIES)
        if with_model and job.keeps_model and model is None:
            model = Model(recipe.kind, json.loads(str(arrays.pop(_SETTINGS))), arrays)
    return [own[events["tested"].to_numpy()] for own in probabilities.values()], model


def _fit(
    inputs: Inputs, targets: np.ndarray, groups: np.ndarray, classes: int, job: _Job
) -> dict[str, np.ndarray]:
    def compute() -> dict[str, np.ndarray]:
        train, test = job.fold
        if len(set(targets[train])) < 2:
            # All of a rare class fell in this fold, and nothing is left to tell apart.
            return {_PROBABILITIES: np.eye(classes)[np.full(len(test), targets[train[0]])]}
        token = progress.set(lambda *_: nullcontext(lambda: None))
        try:
            model = fit_model(job.recipe, inputs[train], targets[train], groups[train], job.key)
        finally:
            progress.reset(token)
        kept = {**model.arrays, _SETTINGS: np.array(json.dumps(model.settings))} if job.keeps_model else {}
        return kept | {_PROBABILITIES: class_probabilities(model, inputs[test], classes)}

    return cached_arrays(job.target, compute)
