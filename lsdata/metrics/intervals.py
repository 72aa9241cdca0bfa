"""From the variance of a classifier's score to an interval and a test that hold with few subjects."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from lsdata.metrics.classification import METRIC_NAMES
from lsdata.metrics.jackknife import jackknife_variance

ALPHA = 0.05
POWER = 0.8


class Spread(NamedTuple):
    """A variance, its degrees of freedom, and the share of it that more seeds would shrink."""

    variance: float
    freedom: float
    training_share: float = 0.0


class Difference(NamedTuple):
    """`detectable` is the true difference that the test would find four times in five.

    `conclusive` is false where there are so few subjects that no difference at all could be found.
    """

    delta: float
    delta_ci_low: float = np.nan
    delta_ci_high: float = np.nan
    p_value: float = np.nan
    detectable: float = np.nan
    conclusive: bool = False
    standard_error: float = np.nan
    training_share: float = np.nan


def subject_freedom(counts: np.ndarray) -> list[float]:
    """Each metric's degrees of freedom, from the events of each subject and class.

    A score is as unsure as its scarcest side: two patients among a hundred controls give about one
    degree. With one subject alone on a side there is none.
    """
    sides = np.column_stack([counts[:, 0], counts[:, 1:].sum(axis=1)])
    # A third or fourth class in one subject is taken as given; see `scores_without_each`.
    shared = counts[:, (counts > 0).sum(axis=0) > 1]
    classes = shared if shared.shape[1] > 1 else counts[:, counts.any(axis=0)]
    parts = {
        "auc": classes,
        "sensitivity": sides[:, 1:],
        "specificity": sides[:, :1],
        "challenge_score": sides,
        "balanced_accuracy": classes,
        "accuracy": counts.sum(axis=1, keepdims=True),
    }
    return [_welch_freedom(parts[metric]) for metric in METRIC_NAMES]


def _welch_freedom(counts: np.ndarray) -> float:
    holders = (counts > 0).sum(axis=0)
    if holders.min() < 2:
        return 0.0
    # Kish's effective number: subjects with few events count for little.
    effective = np.maximum(counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0), 2)
    return min(_satterthwaite(1 / effective, effective - 1), len(counts) - 1)


def _satterthwaite(variances: np.ndarray, freedoms: np.ndarray) -> float:
    return float(variances.sum() ** 2 / (variances**2 / freedoms).sum())


def with_trainings(subjects: Spread, trainings: np.ndarray, scored: int, folds: np.ndarray | None) -> Spread:
    """Add to the spread over tested subjects what training brings.

    `trainings` has the statistic for each seed, of which `scored` are averaged. `folds` has it without
    each fold, under cross-validation. There a pair of subjects meets twice, each training the model that
    tests the other, which can double the variance that the tested subjects show.
    """
    base, extra, freedom = subjects.variance * (1 if folds is None else 2), 0.0, 1
    if len(trainings) > 1:
        extra, freedom = trainings.var(ddof=1) / scored, len(trainings) - 1
    elif folds is not None:
        extra, freedom = max(float(jackknife_variance(folds)) - subjects.variance, 0), len(folds) - 1
    if not (subjects.freedom and extra > 1e-20):
        return Spread(base, subjects.freedom)
    joint = _satterthwaite(np.array([base, extra]), np.array([subjects.freedom, freedom]))
    return Spread(base + extra, min(joint, subjects.freedom), extra / (base + extra))


def score_bounds(score: float, spread: Spread, rows: int, subjects: int) -> tuple[float, float]:
    """Wilson's interval at the sample size that the variance implies, so that it stays within 0 to 1."""
    if subjects < 2 or np.isnan(score):
        return np.nan, np.nan
    if not spread.freedom:
        return 0.0, 1.0
    # A perfect score or a constant answer shows no variance, and is taken for that of independent rows.
    varies = spread.variance > 1e-20 and 1e-12 < score < 1 - 1e-12
    per_row = spread.variance / (score * (1 - score)) if varies else 1 / rows
    k = per_row * stdtrit(spread.freedom, 1 - ALPHA / 2) ** 2
    centre, half = (score + k / 2) / (1 + k), np.sqrt(k * score * (1 - score) + k**2 / 4) / (1 + k)
    return float(np.clip(centre - half, 0, score)), float(np.clip(centre + half, score, 1))


def fewest_subjects(tests: int) -> int:
    """The fewest that can carry a verdict: all of `n` favour one arm by chance once in 2 ** (n - 1).

    >>> fewest_subjects(1), fewest_subjects(2)
    (6, 7)
    """
    return int(np.log2(max(tests, 1) / ALPHA)) + 2


def subjects_to_find(difference: float, standard_error: float, subjects: int, tests: int) -> float:
    """How many it would take to find this difference four times in five, were they like these `subjects`."""
    return subjects * (_reach(np.inf, tests) * standard_error / difference) ** 2


def difference_test(delta: float, spread: Spread, subjects: int, *, tests: int) -> Difference:
    """Student's t, but never surer than it could be if every subject agreed. It is one of `tests`."""
    if subjects < 2 or np.isnan(delta):
        return Difference(delta)
    if not spread.freedom:
        return Difference(delta, -1.0, 1.0, 1.0)
    error = float(np.sqrt(spread.variance))
    t = abs(round(delta, 12)) / max(error, 1e-12)
    p_value = max(2 * stdtr(spread.freedom, -t), 2.0 ** (1 - subjects))
    if subjects < fewest_subjects(1):
        return Difference(delta, -1.0, 1.0, p_value)
    half = error * stdtrit(spread.freedom, 1 - ALPHA / 2)
    test = Difference(delta, max(delta - half, -1.0), min(delta + half, 1.0), p_value)
    if subjects < fewest_subjects(tests):
        return test
    return Difference(*test[:4], error * _reach(spread.freedom, tests), True, error, spread.training_share)


def _reach(freedom: float, tests: int) -> float:
    """The difference that is found four times in five, in standard errors."""
    return float(stdtrit(min(freedom, 1e6), [1 - ALPHA / 2 / max(tests, 1), POWER]).sum())
