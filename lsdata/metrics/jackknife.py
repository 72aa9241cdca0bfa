"""A classifier's scores with each subject, or each fold, left out in turn. All at once, in O(n log n)."""

import numpy as np
from scipy.stats import rankdata

from lsdata.metrics.classification import decision_scores, ranked_classes


def scores_without_each(
    units: np.ndarray, true: np.ndarray, predicted: np.ndarray, probabilities: np.ndarray, corpus: str = ""
) -> np.ndarray:
    """`classification_scores` without each unit, shaped (units, metrics). `units` are numbered from 0.

    A class that one unit alone has keeps its score when that unit goes. Were it dropped, a mean over
    classes would turn into another, easier metric.
    """
    classes = probabilities.shape[1]
    totals, hits = (class_counts(units, true, classes, weights) for weights in (None, true == predicted))
    leaves = totals < totals.sum(axis=0)
    decided = decision_scores(totals.sum(axis=0) - totals * leaves, hits.sum(axis=0) - hits * leaves, corpus)
    areas = [
        _auc_without_each(units, true == k, probabilities[:, k]) for k in ranked_classes(totals.sum(axis=0))
    ]
    return np.column_stack([np.mean(areas, axis=0), *decided.values()])


def class_counts(
    units: np.ndarray, true: np.ndarray, classes: int, weights: np.ndarray | None = None
) -> np.ndarray:
    """The rows of each unit and class, shaped (units, classes)."""
    return np.bincount(units * classes + true, weights, (units.max() + 1) * classes).reshape(-1, classes)


def jackknife_variance(without_each: np.ndarray) -> np.ndarray:
    """The variance of a statistic, from its values without each unit along the first axis."""
    return (len(without_each) - 1) * without_each.var(axis=0)


def _auc_without_each(units: np.ndarray, positive: np.ndarray, score: np.ndarray) -> np.ndarray:
    """AUC is the share of pairs that the positive wins, and a unit takes with it the pairs that it is in."""
    negatives, positives = class_counts(units, positive.astype(int), 2).T
    if not (negatives.any() and positives.any()) or np.isnan(score).any():
        return np.full(len(positives), np.nan)
    ranks = rankdata(score, "dense")
    won = np.bincount(units[positive], _below(ranks[~positive], ranks[positive]), len(positives))
    ahead = positives.sum() - _below(ranks[positive], ranks[~positive])
    lost = np.bincount(units[~positive], ahead, len(positives))
    # Sorted by unit first, a positive is above all the negatives of earlier units too.
    keys = units * (len(ranks) + 1) + ranks
    inner = np.bincount(units[positive], _below(keys[~positive], keys[positive]), len(positives))
    inner = inner - positives * (negatives.cumsum() - negatives)
    pairs = (positives.sum() - positives) * (negatives.sum() - negatives)
    whole = won.sum() / (positives.sum() * negatives.sum())
    return np.where(pairs > 0, (won.sum() - won - lost + inner) / np.maximum(pairs, 1), whole)


def _below(pool: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How many of the pool lie under each value, with ties counted as half."""
    pool = np.sort(pool)
    return (np.searchsorted(pool, values, "left") + np.searchsorted(pool, values, "right")) / 2
