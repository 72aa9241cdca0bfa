"""The ways to split a comparison's events into training and test."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.datasets import Cohort
from lsdata.datasets.check import subjects_in_several_splits
from lsdata.datasets.tasks import Task, task_events
from lsdata.errors import InputError, choose, some, warn
from lsdata.extraction.examples import audible, learnable, same_people, training_examples
from lsdata.extraction.survey import survey
from lsdata.learn.splits import fold_pairs, subject_folds

PROTOCOLS = {
    "grouped": "across subjects, in grouped folds",
    "loso": "across subjects, leaving one out at a time",
    "official": "across subjects, on the cohort's own split",
    "cross-cohort": "across cohorts",
    "within-subject": "WITHIN each subject, which says nothing of new subjects",
}
_FEWEST_WITHIN = 4


class Fold(NamedTuple):
    train: np.ndarray
    test: np.ndarray


class Design(NamedTuple):
    """The events of a comparison: `tested` marks those that are scored, and no split parts a `group`."""

    protocol: str
    task: Task

    @property
    def has_one_split(self) -> bool:
        return self.protocol in ("official", "cross-cohort")

    def folds(self, count: int, seed: int) -> list[Fold]:
        events = self.task.events
        if self.has_one_split:
            assigned = np.where(events["tested"], 0, -1)
        elif self.protocol == "loso":
            assigned = pd.factorize(events["group"])[0]
        elif self.protocol == "grouped":
            assigned = subject_folds(events["target"], events["group"], folds=count, seed=seed)
        else:
            return [
                Fold(own.index[train].to_numpy(), own.index[test].to_numpy())
                for _, own in events.groupby("subject")
                for train, test in fold_pairs(subject_folds(own["target"], own.index, folds=count, seed=seed))
            ]
        return [Fold(*pair) for pair in fold_pairs(assigned)]


def design(
    protocol: str, cohort: Cohort, test_cohort: Cohort | None, task_name: str, classes: list[str]
) -> Design:
    """The cohorts have been through `readable`."""
    choose("protocol", protocol, PROTOCOLS)
    if (protocol == "cross-cohort") != (test_cohort is not None):
        raise InputError("--test-cohort and the protocol cross-cohort go together. Give both, or neither.")
    if protocol == "official":
        cohort, test_cohort = _official_sides(cohort)
    if protocol == "within-subject" and task_name != "phase":
        raise InputError("the protocol within-subject is Yi's, for the task phase alone. Use grouped.")
    if test_cohort is not None:
        task_events(test_cohort, task_name)
    task = training_examples(cohort, task_name, classes)
    if test_cohort is not None:
        return Design(protocol, _joined(task, cohort, test_cohort))
    events = task.events.assign(tested=True)
    if protocol == "loso" and (events.groupby("group")["target"].nunique() == 1).mean() > 0.8:
        warn("most subjects have one class, and leaving one out then biases a pooled AUC low. Use grouped.")
    if protocol == "within-subject":
        counts = pd.crosstab(events["subject"], events["target"]).min(axis=1)
        events = events[events["subject"].map(counts) >= _FEWEST_WITHIN].reset_index(drop=True)
        if events.empty:
            raise InputError(f"{cohort.folder}: no subject has {_FEWEST_WITHIN} of each phase. Use grouped.")
        events["group"] = events.index.astype(str)
    return Design(protocol, task._replace(events=events))


def flag_shared_subjects(cohort: Cohort) -> None:
    """On the whole cohort, since its split may name recordings whose audio is not there."""
    shared = subjects_in_several_splits(cohort)
    if both := [subject for subject, splits in shared.items() if {"train", "test"} <= set(splits)]:
        warn(f"{cohort.folder}: its own split has subjects on both sides: {some(both)}.")


def _official_sides(cohort: Cohort) -> tuple[Cohort, Cohort]:
    splits = cohort.recordings.get("split", pd.Series(None, index=cohort.recordings.index))
    sides = splits.isin(["train", "training"]), splits.isin(["test", "testing"])
    if not all(side.any() for side in sides):
        raise InputError(
            f"{cohort.folder}: the protocol official needs readable recordings with the split 'train' and "
            f"with 'test', and the splits here are: {some(splits.dropna().unique()) or 'none'}. Use grouped."
        )
    return cohort.select(sides[0]), cohort.select(sides[1])


def _joined(task: Task, cohort: Cohort, test_cohort: Cohort) -> Task:
    """Training events, then test events. Whoever is on both sides leaves the training side."""
    test = survey(test_cohort, task_events(test_cohort, task.name, task.classes).events)
    test = audible(test).assign(tested=True)
    if test["target"].nunique() < 2:
        raise InputError(f"{test_cohort.folder}: the test events are all of one class. Add the others.")
    events = pd.concat([task.events.assign(tested=False), test], ignore_index=True)
    if cohort.corpus != test_cohort.corpus and "manifest" not in (cohort.corpus, test_cohort.corpus):
        # Two public corpora number their subjects independently.
        events["subject"] = events["subject"].mask(
            events["tested"], test_cohort.corpus + " " + events["subject"]
        )
    events["group"] = same_people(events)
    leaked = ~events["tested"] & events["group"].isin(events["group"][events["tested"]])
    if leaked.any():
        names = some(events["subject"][leaked].unique())
        if leaked.sum() == len(task.events):
            raise InputError(
                f"{test_cohort.folder}: every training subject is tested too ({names}). "
                "If they are different people, give them different names."
            )
        warn(f"these subjects are on both sides, and are left out of training: {names}.")
    trained = learnable(task._replace(events=events[~events["tested"] & ~leaked]), cohort)
    tested = events[events["tested"] & events["true"].isin(trained.classes)]
    tested = tested.assign(target=tested["true"].map(trained.classes.index).astype(int))
    return trained._replace(events=pd.concat([trained.events, tested], ignore_index=True))
