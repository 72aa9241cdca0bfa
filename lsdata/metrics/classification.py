"""Scores of a classifier. Classes are numbered from 0, and class 0 is the negative or normal one."""

import numpy as np
from numpy.typing import ArrayLike


def auc(positive: ArrayLike, score: ArrayLike) -> float:
    """Area under the ROC curve, with ties counted as half. NaN if a class is absent.

    >>> auc([False, False, True, True], [0.1, 0.4, 0.35, 0.8])
    0.75
    """
    positive, score = np.asarray(positive, dtype=bool), np.asarray(score, dtype=float)
    negatives, positives = np.sort(score[~positive]), score[positive]
    if not len(negatives) or not len(positives):
        return np.nan
    beaten = np.searchsorted(negatives, positives, "left") + np.searchsorted(negatives, positives, "right")
    return float(beaten.sum() / (2 * len(negatives) * len(positives)))


def confusion(true: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Counts, with the true class down the rows."""
    return np.bincount(true * classes + predicted, minlength=classes**2).reshape(classes, classes)


def classification_scores(
    true: np.ndarray, predicted: np.ndarray, probabilities: np.ndarray, *, corpus: str = ""
) -> dict[str, float]:
    """AUC, sensitivity, specificity, the challenge score, balanced accuracy and accuracy.

    With more than two classes, AUC is the mean of each class against the rest, and an abnormal event
    counts toward sensitivity only with its exact class. The challenge score is SPRSound's for that
    corpus, and ICBHI's otherwise.
    """
    classes = probabilities.shape[1]
    counts = confusion(true, predicted, classes)
    totals, hits = counts.sum(axis=1), np.diag(counts)
    present = np.flatnonzero(totals)
    specificity = hits[0] / totals[0] if totals[0] else np.nan
    sensitivity = hits[1:].sum() / totals[1:].sum() if totals[1:].any() else np.nan
    challenge = (sensitivity + specificity) / 2
    if corpus == "sprsound" and challenge > 0:
        challenge = (challenge + sensitivity * specificity / challenge) / 2
    scored = [1] if classes == 2 else present
    return {
        "auc": float(np.mean([auc(true == k, probabilities[:, k]) for k in scored])),
        "sensitivity": float(sensitivity),
        "specificity": float(specificity),
        "challenge_score": float(challenge),
        "balanced_accuracy": float(np.mean(hits[present] / totals[present])),
        "accuracy": float(hits.sum() / totals.sum()),
    }
