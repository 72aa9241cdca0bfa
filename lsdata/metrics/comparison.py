"""Scores of several classifiers on the same events, and their differences, with 95% intervals."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.metrics.classification import METRIC_NAMES, classification_scores
from lsdata.metrics.intervals import (
    ALPHA,
    Difference,
    Spread,
    difference_test,
    score_bounds,
    subject_freedom,
    with_trainings,
)
from lsdata.metrics.jackknife import class_counts, jackknife_variance, scores_without_each

CITATIONS = ("Efron and Stein 1981", "Satterthwaite 1946", "Korn and Graubard 1998", "Holm 1979")


class Predictions(NamedTuple):
    """One training's answers, where the class given need not be the most probable one."""

    probabilities: np.ndarray
    predicted: np.ndarray


Arm = Sequence[np.ndarray | Predictions]


class ArmScores:
    """Arms that predict the same rows. An arm has an array of probabilities for each of its trainings.

    `subjects` says who each row belongs to. `folds` gives the fold that tested each row, where the
    subjects took turns to train and be tested; only the first training's are needed. A score is the mean
    of the first `scored` trainings, and any others only show how trainings vary.
    """

    def __init__(
        self,
        targets: ArrayLike,
        subjects: ArrayLike,
        arms: Sequence[Arm],
        *,
        corpus: str = "",
        folds: ArrayLike | None = None,
        scored: int | None = None,
    ) -> None:
        self._true, self._subjects = np.asarray(targets), _numbered(subjects)
        self._scored = scored or len(arms[0])
        runs = [[_decided(run) for run in arm] for arm in arms]
        counts = class_counts(self._subjects, self._true, runs[0][0].probabilities.shape[1])
        self.subjects, self._freedom = len(counts), subject_freedom(counts)

        def whole(run: Predictions) -> list[float]:
            return list(classification_scores(self._true, *run[::-1], corpus=corpus).values())

        def without(units: np.ndarray, own: Sequence[Predictions]) -> np.ndarray:
            return np.mean(
                [scores_without_each(units, self._true, *run[::-1], corpus) for run in own], axis=0
            )

        # Each is shaped (arms, trainings or subjects or folds, metrics).
        self._by_training = np.array([[whole(run) for run in arm] for arm in runs])
        self._by_subject = np.array([without(self._subjects, arm[: self._scored]) for arm in runs])
        self._by_fold = (
            None if folds is None else np.array([without(_numbered(folds), arm[:1]) for arm in runs])
        )

    def scores(self, metrics: Iterable[str] = METRIC_NAMES) -> pd.DataFrame:
        """`arm`, `metric`, `score`, `ci_low`, `ci_high`, and `seed_sd`, the spread between trainings."""
        rows = []
        for (arm, trainings), metric in product(enumerate(self._by_training), metrics):
            place = list(METRIC_NAMES).index(metric)
            score, spread = self._contrast(place, arm)
            bounds = score_bounds(score, spread, len(self._true), self.subjects)
            seed_sd = trainings[:, place].std(ddof=1) if len(trainings) > 1 else np.nan
            rows.append((arm, metric, score, *bounds, seed_sd))
        return pd.DataFrame(rows, columns=["arm", "metric", "score", "ci_low", "ci_high", "seed_sd"])

    def differences(self, pairs: Sequence[tuple[int, int]]) -> pd.DataFrame:
        """A row for each pair of `arm` and `against`, and each `metric`, with the fields of `Difference`.

        `p_adjusted` has Holm's correction for all the pairs, and `verdict` follows it. An arm that is set
        against itself is no test, and its verdict is `reference`.
        """
        rows, tests = [], sum(arm != against for arm, against in pairs)
        for (arm, against), (place, metric) in product(pairs, enumerate(METRIC_NAMES)):
            delta, spread = self._contrast(place, arm, against)
            test = difference_test(delta, spread, self.subjects, tests=tests)
            if arm == against:
                test = Difference(delta, delta, delta, conclusive=test.conclusive)
            rows.append((arm, against, metric, *test))
        table = pd.DataFrame(rows, columns=["arm", "against", "metric", *Difference._fields])
        table["p_adjusted"] = table.groupby("metric")["p_value"].transform(holm)
        sure = table["p_adjusted"] < ALPHA
        cases = [table["arm"] == table["against"], sure & (table["delta"] > 0), sure & (table["delta"] < 0)]
        return table.assign(
            verdict=np.select(cases, ["reference", "better", "worse"], "no detectable difference")
        )

    def _contrast(self, metric: int, arm: int, against: int | None = None) -> tuple[float, Spread]:
        """An arm's score, or its lead over another, and how that varies."""

        def taken(values: np.ndarray) -> np.ndarray:
            return values[arm, :, metric] - (0 if against is None else values[against, :, metric])

        trainings = taken(self._by_training)
        subjects = Spread(float(jackknife_variance(taken(self._by_subject))), self._freedom[metric])
        folds = None if self._by_fold is None else taken(self._by_fold)
        return float(trainings[: self._scored].mean()), with_trainings(
            subjects, trainings, self._scored, folds
        )


def people(units: pd.DataFrame) -> pd.Series:
    """Who each row belongs to. Subjects who share audio are one `person`."""
    return units["person" if "person" in units else "subject"]


def score_table(
    targets: ArrayLike, subjects: ArrayLike, run: np.ndarray | Predictions, *, corpus: str = ""
) -> pd.DataFrame:
    """`metric`, `score`, `ci_low` and `ci_high` of one fixed model."""
    return ArmScores(targets, subjects, [[run]], corpus=corpus).scores().drop(columns=["arm", "seed_sd"])


def described(*, compared: int, trainings: int = 0, cross_validated: bool = False) -> str:
    """The intervals and the test, for a methods section. `trainings` is 0 for a model that was given."""
    text = "Intervals are 95%, from a jackknife over subjects and Student's t."
    if cross_validated:
        text += " The variance was doubled, since each subject both trains and is tested."
    if trainings > 1:
        text += f" The variance between {trainings} trainings with different seeds was added."
    elif cross_validated:
        text += " Any further variance between the folds' trainings was added."
    elif not trainings:
        text += " They hold the trained model fixed."
    if compared:
        text += " Differences are paired by subject and tested two-sided"
        text += f", with Holm's correction for {compared} comparisons." if compared > 1 else "."
    return text


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's step-down adjustment. NaN is no test.

    >>> holm([0.01, 0.04, 0.03]).round(3).tolist()
    [0.03, 0.06, 0.06]
    """
    adjusted = np.array(p_values, dtype=float)
    order = np.argsort(adjusted)[: np.isfinite(adjusted).sum()]
    adjusted[order] = np.maximum.accumulate(adjusted[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def _decided(run: np.ndarray | Predictions) -> Predictions:
    return run if isinstance(run, Predictions) else Predictions(run, run.argmax(axis=1))


def _numbered(names: ArrayLike) -> np.ndarray:
    return np.unique(np.asarray(names).astype(str), return_inverse=True)[1]
