"""From a cohort to the examples that a classifier learns from: label, listen, group, keep."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsdata.datasets import Cohort
from lsdata.datasets.tasks import Task, task_events
from lsdata.errors import InputError, some, unknown, warn
from lsdata.extraction.survey import survey

FEWEST_SUBJECTS = 4


def training_examples(
    cohort: Cohort, task_name: str, classes: Sequence[str] = (), test_cohort: Cohort | None = None
) -> Task:
    """A task's surveyed events, of these classes or of all, with `group`: the unit that no split parts.

    With `test_cohort`, its events follow and are marked `tested`; whoever is on both sides leaves the
    training side. The cohorts have been through `readable`.
    """
    task = chosen_classes(task_events(cohort, task_name), classes, cohort)
    test = None if test_cohort is None else task_events(test_cohort, task_name, task.classes).events
    # Too little is refused at once, before any audio is read.
    _lone_classes(task.events.assign(group=task.events["subject"]), task_name, cohort)

    events = audible(survey(cohort, task.events)).assign(tested=False)
    if test_cohort is not None:
        events = pd.concat([events, _test_side(test, test_cohort, cohort)], ignore_index=True)
    events["group"] = events["person"] = same_people(events)
    if test_cohort is not None:
        events = _without_leaks(events, test_cohort)

    lone = _lone_classes(events[~events["tested"]], task_name, cohort)
    if lone:
        warn(f"{_lone_message(lone, cohort)}. Those events are left out.")
    learnt = set(events["true"][~events["tested"]]) - set(lone)
    return with_classes(task._replace(events=events), [name for name in task.classes if name in learnt])


def audible(events: pd.DataFrame) -> pd.DataFrame:
    """The surveyed events, without those of silent recordings."""
    silent = events["silent"]
    if silent.all():
        raise InputError(f"{events['path'][0]}: silent, as are all the other recordings. Export them again.")
    if silent.any():
        warn(f"these recordings are silent, and are left out: {some(events['recording'][silent].unique())}.")
    return events[~silent].reset_index(drop=True)


def with_classes(task: Task, classes: Sequence[str]) -> Task:
    names = list(dict.fromkeys(classes))
    events = task.events[task.events["true"].isin(names)].reset_index(drop=True)
    return task._replace(
        events=events.assign(target=events["true"].map(names.index).astype(int)), classes=names
    )


def same_people(events: pd.DataFrame) -> np.ndarray:
    """Each event's subject; those who share identical audio all get the first one's name."""
    subject, names = pd.factorize(events["subject"])
    audio = pd.factorize(events["digest"])[0] + len(names)
    links = coo_array((np.ones(len(audio)), (subject, audio)), shape=(audio.max() + 1,) * 2)
    component = connected_components(links, directed=False)[1][: len(names)]
    people = pd.Series(names).groupby(component)
    if twins := [" and ".join(own) for _, own in people if len(own) > 1]:
        warn(f"these subjects share identical audio, and count as one in every split: {some(twins, 3)}.")
    return people.transform("first").to_numpy()[subject]


def require_subjects(events: pd.DataFrame, cohort: Cohort) -> None:
    if events["subject"].isna().any():
        raise InputError(f"{cohort.folder}: some recordings have no subject. Name each one's in a manifest.")


def chosen_classes(task: Task, classes: Sequence[str], cohort: Cohort) -> Task:
    spelling = {name.casefold(): name for name in task.classes}
    classes = [spelling.get(name.casefold(), name) for name in classes]
    for name in classes:
        if name not in task.classes:
            raise InputError(f"{cohort.folder}: {unknown('class', name, task.classes)}")
    return with_classes(task, classes or task.classes)


def _test_side(events: pd.DataFrame, test_cohort: Cohort, cohort: Cohort) -> pd.DataFrame:
    require_subjects(events, test_cohort)
    events = audible(survey(test_cohort, events)).assign(tested=True)
    if events["target"].nunique() < 2:
        raise InputError(f"{test_cohort.folder}: the test events are all of one class. Add the others.")
    if cohort.corpus != test_cohort.corpus and "manifest" not in (cohort.corpus, test_cohort.corpus):
        # Two public corpora number their subjects independently.
        events["subject"] = test_cohort.corpus + " " + events["subject"]
    return events


def _without_leaks(events: pd.DataFrame, test_cohort: Cohort) -> pd.DataFrame:
    leaked = ~events["tested"] & events["group"].isin(events["group"][events["tested"]])
    if leaked.any():
        names = some(events["subject"][leaked].unique())
        if (leaked | events["tested"]).all():
            raise InputError(
                f"{test_cohort.folder}: every training subject is tested too ({names}). "
                "If they are different people, give them different names."
            )
        warn(f"these subjects are on both sides, and are left out of training: {names}.")
    return events[~leaked]


def _lone_classes(events: pd.DataFrame, task_name: str, cohort: Cohort) -> dict[str, str]:
    """The classes that only one subject has, with that subject; or a refusal, if the rest are too little."""
    require_subjects(events, cohort)
    subjects = events.groupby("true")["group"].unique()
    if len(subjects) < 2:
        raise InputError(
            f"{cohort.folder}: for the task '{task_name}' there is only one class, '{some(subjects.index)}'. "
            "Add events of another class, or choose another task."
        )
    lone = {name: own[0] for name, own in subjects.items() if len(own) < 2}
    enough = events["group"].nunique() >= FEWEST_SUBJECTS
    if enough and len(subjects) - len(lone) < 2:
        raise InputError(f"{_lone_message(lone, cohort)}. Add subjects of that class.")
    counted = events[~events["true"].isin(lone)] if enough else events
    if (count := counted["group"].nunique()) < FEWEST_SUBJECTS:
        raise InputError(
            f"{cohort.folder}: too few subjects: {count} with events for the task '{task_name}', and "
            f"keeping subjects apart needs {FEWEST_SUBJECTS} or more. Add subjects."
        )
    return lone


def _lone_message(lone: dict[str, str], cohort: Cohort) -> str:
    named = some(f"'{name}' ({subject})" for name, subject in lone.items())
    return f"{cohort.folder}: a class in one subject only cannot be both learnt and tested: {named}"
