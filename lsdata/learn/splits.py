"""Splits that never part a subject."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import StratifiedGroupKFold


def subject_folds(labels: ArrayLike, subjects: ArrayLike, *, folds: int, seed: int) -> np.ndarray:
    """Each row's fold, stratified by label and grouped by subject. Fewer subjects give fewer folds."""
    labels, subjects = np.asarray(labels), np.asarray(subjects).astype(str)
    folds = min(folds, len(set(subjects)), np.unique(labels, return_counts=True)[1].max())
    assigned = np.zeros(len(labels), dtype=int)
    if folds < 2:
        return assigned
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=seed)
        for fold, (_, test) in enumerate(splitter.split(labels, labels, subjects)):
            assigned[test] = fold
    return np.unique(assigned, return_inverse=True)[1]


def fold_pairs(assigned: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(train rows, test rows) for each fold. Rows in fold -1 are only ever trained on."""
    for fold in np.unique(assigned[assigned >= 0]):
        yield np.flatnonzero(assigned != fold), np.flatnonzero(assigned == fold)
