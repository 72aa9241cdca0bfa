"""Scores of several classifiers on the same events, and their differences, from one paired bootstrap."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.metrics.bootstrap import RESAMPLES, percentile_bounds, resample_subjects
from lsdata.metrics.classification import classification_scores


def paired_scores(
    targets: ArrayLike,
    subjects: ArrayLike,
    arms: Sequence[Sequence[np.ndarray]],
    *,
    references: Sequence[int] | None = None,
    corpus: str = "",
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> pd.DataFrame:
    """A row for each `arm` and `metric`, with 95% intervals over subjects.

    An arm is one array of probabilities for each of its seeds, and its score is their mean. With
    `references`, each arm is also set against the arm of that index: `p_value` is two-sided, and
    `p_adjusted` has Holm's correction for all the arms that are not their own reference.
    """
    targets, subjects = np.asarray(targets), np.asarray(subjects).astype(str)
    runs = [[(p.argmax(axis=1), p) for p in arm] for arm in arms]

    def score(rows: np.ndarray) -> np.ndarray:
        """Shaped (arms, seeds, metrics)."""
        true = targets[rows]
        return np.array(
            [
                [list(classification_scores(true, k[rows], p[rows], corpus=corpus).values()) for k, p in arm]
                for arm in runs
            ]
        )

    metrics = list(classification_scores(targets, *runs[0][0]))
    by_seed = score(np.arange(len(targets)))
    scores = by_seed.mean(axis=1)
    resampled = resample_subjects(subjects, resamples=resamples, seed=seed) if len(set(subjects)) > 1 else ()
    draws = np.array([score(rows).mean(axis=1) for rows in resampled]).reshape(-1, *scores.shape)
    rows = []
    for arm, metric in np.ndindex(scores.shape):
        row = {"arm": arm, "metric": metrics[metric], "score": scores[arm, metric]}
        row["ci_low"], row["ci_high"] = percentile_bounds(draws[:, arm, metric])
        if references is not None:
            differences = draws[:, arm, metric] - draws[:, references[arm], metric]
            row["delta"] = scores[arm, metric] - scores[references[arm], metric]
            row["delta_ci_low"], row["delta_ci_high"] = percentile_bounds(differences)
            row["p_value"] = np.nan if references[arm] == arm else _two_sided(differences)
        row["seed_sd"] = by_seed[arm, :, metric].std(ddof=1) if by_seed.shape[1] > 1 else np.nan
        rows.append(row)
    table = pd.DataFrame(rows)
    if references is not None:
        table.insert(table.shape[1] - 1, "p_adjusted", table.groupby("metric")["p_value"].transform(holm))
    return table


def _two_sided(differences: np.ndarray) -> float:
    differences = differences[np.isfinite(differences)]
    against = min((differences <= 0).sum(), (differences >= 0).sum())
    return min(2 * (against + 1) / (len(differences) + 1), 1.0)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down adjustment. NaN is no test.

    >>> holm([0.01, 0.04, 0.03]).round(3).tolist()
    [0.03, 0.06, 0.06]
    """
    adjusted = np.array(p_values, dtype=float)
    order = np.argsort(adjusted)[: np.isfinite(adjusted).sum()]
    adjusted[order] = np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted
