"""One arm of a comparison: a recipe behind a front end, fitted on every fold."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lsdata.comparison.protocols import Design, Fold
from lsdata.datasets.tasks import Task
from lsdata.errors import recorded_warnings, recording_warnings, warn
from lsdata.extraction.cache import cache_path, cached_arrays, code_version
from lsdata.extraction.products import Arrays, Extraction
from lsdata.files import text_digest
from lsdata.model_folder import Model
from lsdata.parallel import map_jobs, progress
from lsdata.training.classifier import HELD_OUT, class_probabilities, fit_model, widened
from lsdata.training.decision import decide, fit_decision
from lsdata.training.kinds import classifier_kind
from lsdata.training.kinds.protocol import Inputs
from lsdata.training.levels import units
from lsdata.training.recipes import ClassifierRecipe

_PROBABILITIES, _INNER, _SETTINGS, _WARNINGS = "_probabilities", "_inner", "_settings", "_warnings"
_CODE = ("learn", "nets", "metrics", "training", "comparison/arms.py")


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
    """For each seed, the held-out probabilities of the tested units; and a model of all training events."""
    task, pooled = design.task, units(design.task, recipe.level)
    places = [(seed, number, fold) for seed, own in folds.items() for number, fold in enumerate(own)]
    planned = [(_fold_seed(seed, number), fold, design.has_one_split) for seed, number, fold in places]
    if with_model and not design.has_one_split:
        planned.append((recipe.seed, Fold(np.arange(len(task.events)), np.arange(0)), True))
    probabilities = {seed: np.full((len(pooled.table), len(task.classes)), np.nan) for seed in folds}
    model = None
    for index, arrays in enumerate(_fits(recipe, task, extraction, planned)):
        if index < len(places):
            seed, _, fold = places[index]
            probabilities[seed][np.unique(pooled.rows[fold.test])] = _decided(
                recipe, task, pooled.rows, fold, arrays
            )
        if with_model and model is None and _SETTINGS in arrays:
            stored = {name: values for name, values in arrays.items() if name not in (_PROBABILITIES, _INNER)}
            model = Model(recipe.kind, json.loads(str(stored.pop(_SETTINGS))), stored)
    return [own[pooled.table["tested"].to_numpy()] for own in probabilities.values()], model


def fit_folds(
    recipe: ClassifierRecipe, task: Task, extraction: Extraction, folds: Sequence[tuple[int, Fold]]
) -> list[np.ndarray]:
    """For each seed and fold, the probabilities of the tested units at the recipe's level, in order."""
    rows = units(task, recipe.level).rows
    fits = _fits(recipe, task, extraction, [(seed, fold, False) for seed, fold in folds])
    return [_decided(recipe, task, rows, fold, arrays) for (_, fold), arrays in zip(folds, fits, strict=True)]


def _fold_seed(seed: int, number: int) -> int:
    """Folds that started alike would hide how much trainings vary."""
    return int(np.random.default_rng([seed, number]).integers(2**32)) if number else seed


def _decided(
    recipe: ClassifierRecipe, task: Task, rows: np.ndarray, fold: Fold, arrays: Arrays
) -> np.ndarray:
    trained = task._replace(events=task.events.iloc[fold.train])
    decision = fit_decision(recipe.decision, trained, recipe.level, arrays.get(_INNER))
    order = np.argsort(fold.test)
    return decide(task, arrays[_PROBABILITIES][order], recipe.level, rows[fold.test[order]], decision)


def _fits(
    recipe: ClassifierRecipe, task: Task, extraction: Extraction, planned: Sequence[tuple[int, Fold, bool]]
) -> Iterator[Arrays]:
    """One fit for each seed, fold and wish to keep the model, through the cache."""
    kind, events = classifier_kind(recipe.kind), task.events
    targets, groups = events["target"].to_numpy(), events["group"].to_numpy(dtype=str)
    labels = targets.tolist(), groups.tolist(), len(task.classes)
    data = text_digest(code_version(*_CODE), extraction.key(kind.products(recipe)), *labels)
    jobs = []
    for seed, fold, keeps_model in planned:
        # The level and the rule come after the fit, so trying another of either fits nothing again.
        seeded = recipe.model_copy(update={"seed": seed, "level": "event", "decision": "auto"})
        key = text_digest(data, seeded.fingerprint(), fold.train.tolist(), fold.test.tolist(), keeps_model)
        jobs.append(_Job(seeded, fold, keeps_model, key, cache_path(key)))
    fit = partial(_fit, kind.inputs(recipe, extraction), targets, groups, len(task.classes))
    # Workers take seconds to start, which small or finished jobs would not repay.
    quick = all(job.target.exists() for job in jobs) or (recipe.quick and len(jobs) * len(events) < 5000)
    return map_jobs(
        fit, jobs, label=f"{recipe.name}, {recipe.front_end}", serial_below=len(jobs) + 1 if quick else 2
    )


def _fit(inputs: Inputs, targets: np.ndarray, groups: np.ndarray, classes: int, job: _Job) -> Arrays:
    def compute() -> Arrays:
        train, test = job.fold
        if len(set(targets[train])) < 2:
            # All of a rare class fell in this fold, and nothing is left to tell apart.
            return {_PROBABILITIES: np.eye(classes)[np.full(len(test), targets[train[0]])]}
        token = progress.set(lambda *_: nullcontext(lambda: None))
        try:
            with recording_warnings(silent=True):
                model = fit_model(job.recipe, inputs[train], targets[train], groups[train], job.key)
                said = np.array(recorded_warnings(), dtype=str)
        finally:
            progress.reset(token)
        kept = {**model.arrays, _SETTINGS: np.array(json.dumps(model.settings))} if job.keeps_model else {}
        if HELD_OUT in model.arrays:
            kept[_INNER] = widened(model.arrays[HELD_OUT], model, classes)
        tested = class_probabilities(model, inputs[test], classes) if len(test) else np.empty((0, classes))
        return kept | {_PROBABILITIES: tested, _WARNINGS: said}

    arrays = cached_arrays(job.target, compute)
    # They are kept with the fit, so that a second run is warned as the first was.
    for message in arrays.pop(_WARNINGS, ()):
        warn(str(message))
    return arrays
