"""Intervals from resampling whole subjects, since one subject's events are not independent."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

RESAMPLES = 1000


class Interval(NamedTuple):
    score: float
    ci_low: float
    ci_high: float


def resample_subjects(
    subjects: ArrayLike, *, resamples: int = RESAMPLES, seed: int = 0
) -> Iterator[np.ndarray]:
    """Row indices of each resample: subjects are drawn with replacement and bring all their rows."""
    _, codes = np.unique(np.asarray(subjects).astype(str), return_inverse=True)
    count = codes.max() + 1
    rng = np.random.default_rng(seed)
    for _ in range(resamples):
        drawn = np.bincount(rng.integers(count, size=count), minlength=count)
        yield np.repeat(np.arange(len(codes)), drawn[codes])


def percentile_bounds(draws: ArrayLike, *, level: float = 0.95) -> tuple[float, float]:
    """The central share of the draws. Resamples on which a score is undefined are left out."""
    values = np.asarray(draws, dtype=float)
    values = values[np.isfinite(values)]
    if not len(values):
        return np.nan, np.nan
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def subject_interval(
    statistic: Callable[[np.ndarray], float],
    subjects: ArrayLike,
    *,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> Interval:
    """`statistic(rows)` on all rows, with its 95% interval. One subject gives no interval."""
    subjects = np.asarray(subjects).astype(str)
    score = float(statistic(np.arange(len(subjects))))
    if len(set(subjects)) < 2:
        return Interval(score, np.nan, np.nan)
    draws = [statistic(rows) for rows in resample_subjects(subjects, resamples=resamples, seed=seed)]
    return Interval(score, *percentile_bounds(draws))
