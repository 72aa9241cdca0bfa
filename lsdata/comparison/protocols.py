"""The ways to split a comparison's events into training and test."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.datasets import Cohort
from lsdata.datasets.check import subjects_in_several_splits
from lsdata.datasets.tasks import Task
from lsdata.errors import InputError, choose, some, warn
from lsdata.extraction.examples import training_examples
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
    task = training_examples(cohort, task_name, classes, test_cohort)
    if test_cohort is not None:
        return Design(protocol, task)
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
