"""The ways to split a comparison's events into training and test."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.datasets import Cohort
from lsdata.datasets.check import subjects_in_several_splits
from lsdata.datasets.splits import is_held_out
from lsdata.datasets.tasks import Task
from lsdata.errors import InputError, choose, some, warn
from lsdata.extraction.examples import training_examples
from lsdata.learn.splits import SubjectKFold, fold_pairs, subject_folds

PROTOCOLS = {
    "grouped": "across subjects, in grouped folds",
    "loso": "across subjects, leaving one out at a time",
    "official": "across subjects, on the cohort's own split",
    "cross-cohort": "across cohorts",
    "within-subject": "WITHIN each subject, which says nothing of new subjects",
}
# Those in which each subject trains the models that test the others.
TAKING_TURNS = ("grouped", "loso")
_FEWEST_WITHIN = 4
_FEWEST_TRAININGS = 3


class Fold(NamedTuple):
    train: np.ndarray
    test: np.ndarray


class Design(NamedTuple):
    """The events of a comparison.

    `tested` marks those that are scored, and no split parts a `group`. `person` is the subject, with one
    name for those who share audio.
    """

    protocol: str
    task: Task

    @property
    def has_one_split(self) -> bool:
        return self.protocol in ("official", "cross-cohort")

    def training_seeds(self, seeds: Sequence[int]) -> list[int]:
        """`seeds`, then as many more as it takes to see how trainings vary. Folds show that by themselves."""
        spare = [seed for seed in range(2 * _FEWEST_TRAININGS) if seed not in seeds]
        missing = _FEWEST_TRAININGS - len(seeds) if self.has_one_split else 0
        return [*seeds, *spare[: max(missing, 0)]]

    def folds(self, count: int, seed: int) -> list[Fold]:
        events = self.task.events
        if self.has_one_split:
            return [Fold(np.flatnonzero(~events["tested"]), np.flatnonzero(events["tested"]))]
        if self.protocol == "loso":
            return _one_out(events, seed)
        if self.protocol == "grouped":
            splitter = SubjectKFold(count, random_state=seed)
            return [Fold(*pair) for pair in splitter.split(events, events["target"], events["group"])]
        return [
            Fold(own.index[train].to_numpy(), own.index[test].to_numpy())
            for _, own in events.groupby("subject")
            for train, test in fold_pairs(subject_folds(own["target"], own.index, folds=count, seed=seed))
        ]


def fold_numbers(rows: int, folds: Sequence[Fold]) -> np.ndarray:
    """The fold in which each row is tested; -1 if it is only trained on."""
    numbers = np.full(rows, -1)
    for number, fold in enumerate(folds):
        numbers[fold.test] = number
    return numbers


def _one_class_each(events: pd.DataFrame) -> bool:
    return (events.groupby("group")["target"].nunique() == 1).mean() > 0.8


def sits_out(protocol: str, events: pd.DataFrame) -> bool:
    """Whether each training also leaves out one subject of every other class."""
    return protocol == "loso" and _one_class_each(events)


def _one_out(events: pd.DataFrame, seed: int) -> list[Fold]:
    """Where subjects have one class each, one of every other class sits out with the tested one.

    Otherwise each model would lean away from the very class that it is tested on.
    """
    subjects = pd.factorize(events["group"])[0]
    pairs = list(fold_pairs(subjects))
    if not _one_class_each(events):
        return [Fold(*pair) for pair in pairs]
    rng, folds = np.random.default_rng(seed), []
    usual = pd.crosstab(subjects, events["target"].to_numpy()).idxmax(axis=1)
    for own, (train, test) in zip(usual, pairs, strict=True):
        idle = [
            rng.choice(them) for k, them in usual.groupby(usual).groups.items() if k != own and len(them) > 1
        ]
        folds.append(Fold(train[~np.isin(subjects[train], idle)], test))
    return folds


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
    if (held_out := is_held_out(cohort)).any() and not held_out.all():
        warn(
            f"{cohort.folder}: the protocol {protocol} passes over its split, so the {held_out.sum()} "
            "recordings that it holds out are trained on too. --protocol official keeps them for testing."
        )
    events = task.events.assign(tested=True, person=task.events["group"])
    if sits_out(protocol, events):
        warn(
            "most subjects have one class, and leaving one out would bias a pooled AUC low. So each "
            "training also leaves out one subject of every other class."
        )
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
    yearly = [name for name in splits.dropna().unique() if re.fullmatch(r"test_\d{4}", str(name))]
    if not sides[1].any() and len(yearly) == 1:
        sides = sides[0], splits.isin(yearly)
    if not all(side.any() for side in sides):
        raise InputError(
            f"{cohort.folder}: the protocol official needs readable recordings with the split 'train' and "
            f"with 'test', and the splits here are: {some(splits.dropna().unique()) or 'none'}. "
            + f"{cohort.hint('split')} Use grouped.".lstrip()
        )
    return cohort.select(sides[0]), cohort.select(sides[1])
