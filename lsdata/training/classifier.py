"""Training, predicting and scoring with a classifier of events, whatever its `ClassifierKind`."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lsdata.datasets import Cohort
from lsdata.datasets.tasks import Task, task_events
from lsdata.errors import InputError, warn
from lsdata.extraction.examples import training_examples
from lsdata.extraction.front_ends import check_front_end
from lsdata.extraction.products import Extraction, shipped_models, weights_digest
from lsdata.extraction.segments import events_to_predict
from lsdata.extraction.survey import survey
from lsdata.files import text_digest
from lsdata.metrics.comparison import paired_scores
from lsdata.model_folder import Model
from lsdata.tracking.provenance import heard, warn_if_heard
from lsdata.tracking.runs import Run
from lsdata.training.familiarity import familiar_sound, warn_if_unfamiliar
from lsdata.training.kinds import classifier_kind
from lsdata.training.kinds.protocol import Inputs
from lsdata.training.recipes import ClassifierRecipe, narrowed, validate_recipe


def fit_model(
    recipe: ClassifierRecipe, inputs: Inputs, targets: np.ndarray, groups: np.ndarray, key: str
) -> Model:
    """On one thread, so that the numbers are the same wherever it runs."""
    kind = classifier_kind(recipe.kind)
    with threadpool_limits(1):
        model = kind.fit(recipe, inputs, targets, groups, key)
    model.recipe = recipe.model_dump(mode="json")
    return model


def class_probabilities(model: Model, inputs: Inputs, classes: int) -> np.ndarray:
    """A class that the training subjects lacked gets zero."""
    probabilities = np.zeros((len(inputs), classes))
    kind = classifier_kind(model.kind)
    with threadpool_limits(1):
        probabilities[:, model.arrays["classes"]] = kind.probabilities(model, inputs)
    return probabilities


def complete(model: Model, recipe: ClassifierRecipe, task: Task, run: Run) -> Model:
    """Add what a fitted model needs to travel, and log how its training went."""
    for member, history in enumerate(model.settings.pop("histories", [])):
        for epoch, scores in enumerate(history):
            run.log_metrics({f"member{member + 1}": scores}, epoch)
    run.log_params({"chosen": model.settings.get("chosen", {})})
    run.log_metrics(model.settings["validation"])
    model.settings |= {"classes": task.classes, "crackle_net": _crackle_net(recipe)}
    model.arrays |= familiar_sound(task.events)
    model.provenance |= heard(task.events)
    return model


def train(recipe: ClassifierRecipe, cohort: Cohort | None, run: Run) -> Model:
    if cohort is None:
        raise InputError(
            f"the recipe {recipe.name} learns from labelled recordings. Name them with --cohort."
        )
    check_front_end(recipe.front_end)
    kind = classifier_kind(recipe.kind)
    task = training_examples(cohort, recipe.task, recipe.classes)
    extraction = Extraction(task.events, recipe.front_end, kind.products(recipe))
    targets, groups = task.events["target"].to_numpy(), task.events["group"].to_numpy()
    key = text_digest(
        recipe.fingerprint(), extraction.key(kind.products(recipe)), targets.tolist(), groups.tolist()
    )
    return complete(
        fit_model(recipe, kind.inputs(recipe, extraction), targets, groups, key), recipe, task, run
    )


def prediction_table(events: pd.DataFrame, probabilities: np.ndarray, classes: list[str]) -> pd.DataFrame:
    return (
        events[["recording", "start_s", "end_s"]]
        .reset_index(drop=True)
        .assign(predicted=np.array(classes)[probabilities.argmax(axis=1)])
        .join(pd.DataFrame(probabilities, columns=[f"p_{name}" for name in classes]))
    )


def predict(model: Model, cohort: Cohort) -> pd.DataFrame:
    events = events_to_predict(cohort, model.recipe["task"], whole=model.arrays["whole_recordings"].item())
    if len(events):
        events = survey(cohort, events)
    return prediction_table(events, _probabilities(model, events), model.settings["classes"])


def evaluate(model: Model, cohort: Cohort) -> pd.DataFrame:
    events = survey(cohort, task_events(cohort, model.recipe["task"], model.settings["classes"]).events)
    warn_if_heard(model, cohort, events)
    if events["target"].nunique() < 2:
        warn(f"{cohort.folder}: every event is '{events['true'][0]}', so most scores are undefined.")
    probabilities = _probabilities(model, events)
    scores = paired_scores(events["target"], events["subject"], [[probabilities]], corpus=cohort.corpus)
    return scores[["metric", "score", "ci_low", "ci_high"]]


def _crackle_net(recipe: ClassifierRecipe) -> str | None:
    used = shipped_models(recipe.front_end, classifier_kind(recipe.kind).products(recipe))
    return weights_digest("crackle-net") if "crackle-net" in used else None


def _probabilities(model: Model, events: pd.DataFrame) -> np.ndarray:
    classes = len(model.settings["classes"])
    if events.empty:
        return np.empty((0, classes))
    kind, recipe = classifier_kind(model.kind), narrowed(validate_recipe(model.recipe), ClassifierRecipe)
    warn_if_unfamiliar(model.arrays, events)
    if model.settings["crackle_net"] != _crackle_net(recipe):
        warn("the model was trained with other crackle-net weights, so its features differ. Train it again.")
    extraction = Extraction(events, recipe.front_end, kind.products(recipe))
    return class_probabilities(model, kind.inputs(recipe, extraction), classes)
