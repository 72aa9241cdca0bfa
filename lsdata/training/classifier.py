"""Training, predicting and scoring with a classifier of events, whatever its `ClassifierKind`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata import plugins
from lsdata.datasets import Cohort
from lsdata.datasets.tasks import Task, task_events
from lsdata.errors import InputError, warn
from lsdata.extraction.examples import require_subjects, same_people, training_examples
from lsdata.extraction.front_ends import check_front_end
from lsdata.extraction.products import Extraction, shipped_models, weights_digest
from lsdata.extraction.segments import events_to_predict
from lsdata.extraction.survey import survey
from lsdata.files import text_digest
from lsdata.model_folder import Model
from lsdata.parallel import alone
from lsdata.tracking.provenance import heard, warn_if_heard
from lsdata.tracking.runs import Run
from lsdata.training.decision import chosen_rule, decide, fit_decision
from lsdata.training.familiarity import familiar_sound, warn_if_unfamiliar
from lsdata.training.kinds import classifier_kind
from lsdata.training.kinds.protocol import Inputs
from lsdata.training.levels import (
    UNIT_COLUMNS,
    Units,
    check_level,
    prediction_table,
    require_two_classes,
    units,
)
from lsdata.training.recipes import ClassifierRecipe, narrowed, validate_recipe
from lsdata.training.trained_on import inheritance, pretrained_models, trained_on

HELD_OUT = "held_out"


class Tested(NamedTuple):
    """A model's answers on labelled events. `probabilities` has a row for each of the units."""

    task: Task
    units: Units
    probabilities: np.ndarray

    @property
    def predictions(self) -> pd.DataFrame:
        table = prediction_table(self.units, self.probabilities, self.task.classes)
        return table.assign(**{name: self.units.table[name].to_numpy() for name in ("true", "subject")})


def fit_model(
    recipe: ClassifierRecipe, inputs: Inputs, targets: np.ndarray, groups: np.ndarray, key: str
) -> Model:
    """Alone and on one thread, so that the numbers are the same wherever it runs."""
    kind = classifier_kind(recipe.kind)
    with alone():
        if isinstance(inputs, np.ndarray) and inputs.size and np.isnan(inputs).all():
            raise InputError(f"every feature of the recipe '{recipe.name}' is NaN. Correct its feature sets.")
        model = kind.fit(recipe, inputs, targets, groups, key)
    model.recipe = recipe.model_dump(mode="json")
    return model


def class_probabilities(model: Model, inputs: Inputs, classes: int) -> np.ndarray:
    """As if all classes were equally common. A class that the training subjects lacked gets zero."""
    kind = classifier_kind(model.kind)
    with alone():
        return widened(kind.probabilities(model, inputs), model, classes)


def widened(probabilities: np.ndarray, model: Model, classes: int) -> np.ndarray:
    """From a column for each class that the model learnt, to one for each class of the task."""
    wide = np.zeros((len(probabilities), classes))
    wide[:, model.arrays["classes"]] = probabilities
    wide[np.isnan(probabilities[:, 0])] = np.nan
    return wide


def complete(model: Model, recipe: ClassifierRecipe, task: Task, run: Run) -> Model:
    """Add what a model fitted on `task` needs to travel, and log how its training went."""
    for member, history in enumerate(model.settings.pop("histories", [])):
        for epoch, scores in enumerate(history):
            run.log_metrics({f"member{member + 1}": scores}, epoch)
    decision = _decisions(model, recipe, task)
    run.log_params({"chosen": {**model.settings.get("chosen", {}), "decision": decision["rule"]}})
    run.log_metrics(model.settings["validation"])
    model.settings |= {
        "classes": task.classes,
        "per_recording": task.per_recording,
        "decision": decision,
        "crackle_net": _crackle_net(recipe),
        "versions": plugins.versions([recipe.front_end, *classifier_kind(recipe.kind).products(recipe)]),
    }
    model.arrays |= familiar_sound(task.events)
    model.provenance |= heard(task.events) | inheritance(pretrained_models([recipe]))
    return model


def train(recipe: ClassifierRecipe, cohort: Cohort | None, run: Run) -> Model:
    if cohort is None:
        raise InputError(
            f"the recipe {recipe.name} learns from labelled recordings. Name them with --cohort."
        )
    check_front_end(recipe.front_end)
    kind = classifier_kind(recipe.kind)
    task = training_examples(cohort, recipe.task, recipe.classes)
    require_two_classes(units(task, recipe.level), task)
    weights = trained_on(pretrained_models([recipe]), cohort, task.events)
    weights.log(run)
    products = kind.products(recipe)
    extraction = Extraction(task.events, recipe.front_end, products)
    targets, groups = task.events["target"].to_numpy(), task.events["group"].to_numpy()
    key = text_digest(recipe.fingerprint(), extraction.key(products), targets.tolist(), groups.tolist())
    model = fit_model(recipe, kind.inputs(recipe, extraction), targets, groups, key)
    model.settings["trained_on"] = weights.sentences
    return complete(model, recipe, task, run)


def predict(model: Model, cohort: Cohort, level: str | None = None) -> pd.DataFrame:
    """At `level`, or else at the model's own."""
    recipe = recipe_of(model)
    chosen = check_level(level or recipe.level, recipe.task)
    if chosen == "subject" and not level and cohort.recordings["subject"].isna().any():
        warn("the model answers for subjects, and these recordings name none. Each gets its own answer.")
        chosen = "recording"
    if chosen == "subject":
        require_subjects(cohort.recordings, cohort)
    task = _task_of(model, pd.DataFrame())
    whole = model.arrays["whole_recordings"].item()
    events = events_to_predict(cohort, task.name, whole=whole, per_recording=task.per_recording)
    return predict_events(model, cohort, events, chosen)


def predict_events(model: Model, cohort: Cohort, events: pd.DataFrame, level: str = "event") -> pd.DataFrame:
    """Classify these spans: `recording`, `start_s` and `end_s`, in order of recording and time."""
    known = cohort.recordings[["recording", "subject", "path", "duration_s"]]
    events = events[UNIT_COLUMNS["event"]].merge(known, on="recording")
    task = _task_of(model, survey(cohort, events) if len(events) else events)
    return prediction_table(*_answers(model, task, level), task.classes)


def try_on(model: Model, cohort: Cohort, task_name: str | None = None, level: str | None = None) -> Tested:
    """The model's answers beside the labels of its own task, or of another with the same classes."""
    recipe = recipe_of(model)
    task = task_events(cohort, task_name or recipe.task, model.settings["classes"])
    level = check_level(level or recipe.level, task.name)
    require_subjects(task.events, cohort)
    events = survey(cohort, task.events)
    # Silent files are all alike, and make no two subjects one.
    people = same_people(events.assign(digest=events["digest"].mask(events["silent"], events["recording"])))
    task = task._replace(events=events.assign(person=people, tested=True))
    warn_if_heard(model, cohort, events)
    if len(present := units(task, level).table["true"].unique()) < 2:
        warn(f"{cohort.folder}: every {level} is '{present[0]}', so most scores are undefined.")
    return Tested(task, *_answers(model, task, level))


def recipe_of(model: Model) -> ClassifierRecipe:
    return narrowed(validate_recipe(model.recipe), ClassifierRecipe)


def _task_of(model: Model, events: pd.DataFrame) -> Task:
    name = model.recipe["task"]
    return Task(
        name, events, model.settings["classes"], model.settings.get("per_recording", name == "diagnosis")
    )


def _decisions(model: Model, recipe: ClassifierRecipe, task: Task) -> dict[str, object]:
    """The rule, and how it is applied at each level that the task has."""
    held_out = model.arrays.pop(HELD_OUT, None)
    held_out = None if held_out is None else widened(held_out, model, len(task.classes))
    decisions: dict[str, object] = {"rule": chosen_rule(recipe.decision, task)}
    for level in UNIT_COLUMNS:
        try:
            decisions[level] = fit_decision(recipe.decision, task, level, held_out)
        except InputError:
            # The labels mean nothing at this level, as a phase means nothing of a subject.
            continue
    return decisions


def _answers(model: Model, task: Task, level: str) -> tuple[Units, np.ndarray]:
    pooled = units(task, level)
    # A model with no rule takes its classes as equally common.
    decision = model.settings.get("decision", {}).get(level)
    probabilities = _probabilities(model, task.events)
    return pooled, decide(_task_of(model, task.events), probabilities, level, pooled.rows, decision)


def _crackle_net(recipe: ClassifierRecipe) -> str | None:
    used = shipped_models(recipe.front_end, classifier_kind(recipe.kind).products(recipe))
    return weights_digest("crackle-net") if "crackle-net" in used else None


def _probabilities(model: Model, events: pd.DataFrame) -> np.ndarray:
    classes = len(model.settings["classes"])
    if events.empty:
        return np.empty((0, classes))
    kind, recipe = classifier_kind(model.kind), recipe_of(model)
    warn_if_unfamiliar(model.arrays, events)
    plugins.warn_if_changed(model.settings.get("versions", {}))
    if model.settings["crackle_net"] != _crackle_net(recipe):
        warn("the model was trained with other crackle-net weights, so its features differ. Train it again.")
    extraction = Extraction(events, recipe.front_end, kind.products(recipe))
    return class_probabilities(model, kind.inputs(recipe, extraction), classes)
