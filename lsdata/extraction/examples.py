"""The labelled events that a classifier learns from, and whether there are enough of them."""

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


def training_examples(cohort: Cohort, task_name: str, classes: Sequence[str] = ()) -> Task:
    """A task's surveyed events, of these classes or of all, with `group`: the unit that no split parts."""
    task = task_events(cohort, task_name)
    spelling = {name.casefold(): name for name in task.classes}
    classes = [spelling.get(name.casefold(), name) for name in classes]
    for name in classes:
        if name not in task.classes:
            raise InputError(f"{cohort.folder}: {unknown('class', name, task.classes)}")
    task = with_classes(task, classes or task.classes)
    # Once before any audio is read, to refuse at once, and again on what could be read.
    task = learnable(task._replace(events=task.events.assign(group=task.events["subject"])), cohort)
    events = audible(survey(cohort, task.events))
    return learnable(task._replace(events=events.assign(group=same_people(events))), cohort)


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
    return Task(task.name, events.assign(target=events["true"].map(names.index).astype(int)), names)


def learnable(task: Task, cohort: Cohort) -> Task:
    """The task without the classes that only one subject has, or a refusal."""
    events = task.events
    if events["group"].isna().any():
        raise InputError(f"{cohort.folder}: some recordings have no subject. Name each one's in a manifest.")
    subjects = events.groupby("true")["group"].unique()
    if len(subjects) < 2:
        raise InputError(
            f"{cohort.folder}: for the task '{task.name}' there is only one class, '{some(subjects.index)}'. "
            "Add events of another class, or choose another task."
        )
    if (count := events["group"].nunique()) < FEWEST_SUBJECTS:
        raise InputError(
            f"{cohort.folder}: too few subjects: {count} with events for the task '{task.name}', and "
            f"keeping subjects apart needs {FEWEST_SUBJECTS} or more. Add subjects."
        )
    lone = [name for name, own in subjects.items() if len(own) < 2]
    if lone:
        named = some(f"'{name}' ({subjects[name][0]})" for name in lone)
        message = f"{cohort.folder}: a class in one subject only cannot be both learnt and tested: {named}"
        if len(subjects) - len(lone) < 2:
            raise InputError(f"{message}. Add subjects of that class.")
        warn(f"{message}. Those events are left out.")
    task = with_classes(task, [name for name in task.classes if name in subjects and name not in lone])
    return learnable(task, cohort) if lone else task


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
