"""Scoring detected events against reference events, matched one to one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching


class DetectionScores(NamedTuple):
    sensitivity: float
    ppv: float
    f1: float


def match_times(reference_s: ArrayLike, estimated_s: ArrayLike, *, tolerance_s: float) -> np.ndarray:
    """As many (reference, estimate) index pairs within the tolerance as there can be."""
    gaps = np.subtract.outer(np.asarray(reference_s, dtype=float), np.asarray(estimated_s, dtype=float))
    return _match(np.abs(gaps) <= tolerance_s)


def match_intervals(reference_s: ArrayLike, estimated_s: ArrayLike, *, min_iou: float = 0.5) -> np.ndarray:
    """The same for (start, end) rows whose intersection over union is at least `min_iou`."""
    first = np.asarray(reference_s, dtype=float).reshape(-1, 1, 2)
    second = np.asarray(estimated_s, dtype=float).reshape(1, -1, 2)
    inner = np.minimum(first[..., 1], second[..., 1]) - np.maximum(first[..., 0], second[..., 0])
    outer = np.maximum(first[..., 1], second[..., 1]) - np.minimum(first[..., 0], second[..., 0])
    return _match((inner > 0) & (inner >= min_iou * outer))


def detection_scores(reference: float, estimated: float, matched: float) -> DetectionScores:
    """Scores from the numbers of reference, estimated and matched events. NaN where undefined.

    >>> detection_scores(10, 5, 5)
    DetectionScores(sensitivity=0.5, ppv=1.0, f1=0.666...)
    """
    return DetectionScores(
        matched / reference if reference else np.nan,
        matched / estimated if estimated else np.nan,
        2 * matched / (reference + estimated) if reference + estimated else np.nan,
    )


def _match(allowed: np.ndarray) -> np.ndarray:
    if not allowed.any():
        return np.empty((0, 2), dtype=int)
    partner = maximum_bipartite_matching(csr_array(allowed), perm_type="column")
    matched = np.flatnonzero(partner >= 0)
    return np.column_stack([matched, partner[matched]])
