"""Fitting any scikit-learn classifier on subjects, and reading its scores."""

import inspect
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from lsdata.learn.splits import SubjectKFold

Pair = tuple[np.ndarray, np.ndarray]

# scikit-learn's own, where `cv` is None.
_DEFAULT_FOLDS = 5
# A forest's probability of zero has no logarithm.
_LEAST_PROBABILITY = 1e-6


def fitted_copy(estimator: Any, x: np.ndarray, y: np.ndarray, subjects: np.ndarray, seed: int) -> Any:
    """A copy in which every unset `random_state` is `seed`, and what tunes itself keeps subjects apart."""
    copy = clone(estimator)
    unset = [k for k, v in copy.get_params().items() if k.rpartition("__")[2] == "random_state" and v is None]
    if unset:
        copy.set_params(**dict.fromkeys(unset, seed))
    parameters = dict.fromkeys(_tell_subjects(copy, x, y, subjects, seed), subjects)
    # As in a worker, whatever this process has set.
    with config_context(enable_metadata_routing=False):
        copy.fit(x, y, **parameters)
    return copy


def class_scores(estimator: Any, x: np.ndarray, classes: int) -> np.ndarray:
    """Log probabilities, or the nearest thing that it has, shaped (events, classes)."""
    if not len(x):
        return np.empty((0, classes))
    if hasattr(estimator, "predict_proba"):
        return np.log(np.asarray(estimator.predict_proba(x), dtype=float) + _LEAST_PROBABILITY)
    if hasattr(estimator, "decision_function"):
        scores = np.asarray(estimator.decision_function(x), dtype=float)
        if scores.ndim == 1:
            return np.outer(scores, [-0.5, 0.5])
        if scores.shape[1] == classes and "ovo" not in map(str, estimator.get_params().values()):
            return scores
    return np.eye(classes)[np.asarray(estimator.predict(x), dtype=int)]


def _tell_subjects(
    estimator: Any, x: np.ndarray, y: np.ndarray, subjects: np.ndarray, seed: int
) -> list[str]:
    """Replace each `cv` by its splits of these subjects. Returns the parameters of `fit` that take them."""
    if isinstance(estimator, Pipeline):
        steps = [(name, step) for name, step in estimator.steps if hasattr(step, "fit")]
        return [
            f"{name}__{own}" for name, step in steps for own in _tell_subjects(step, x, y, subjects, seed)
        ]
    # These see all the rows, but are passed no `groups`.
    for member in _members(estimator):
        _tell_subjects(member, x, y, subjects, seed)
    if _has_library_cv(estimator):
        if hasattr(estimator.cv, "split") and not isinstance(estimator.cv, str):
            estimator.cv = list(estimator.cv.split(x, y, subjects))
        elif estimator.cv is None or isinstance(estimator.cv, Integral):
            splitter = SubjectKFold(int(estimator.cv or _DEFAULT_FOLDS), random_state=seed)
            estimator.cv = _scorable(list(splitter.split(x, y, subjects)), y, estimator)
    return ["groups"] if has_fit_parameter(estimator, "groups") else []


def _members(estimator: Any) -> list[Any]:
    """The parts that are fitted on just the rows that it is."""
    if isinstance(estimator, Pipeline | VotingClassifier):
        named = estimator.steps if isinstance(estimator, Pipeline) else estimator.estimators
        return [member for _, member in named if hasattr(member, "fit")]
    return [estimator.estimator] if isinstance(estimator, OneVsRestClassifier) else []


def _scorable(pairs: list[Pair], y: np.ndarray, estimator: Any) -> list[Pair]:
    """Folds that train on every class. A search needs them tested too, or one NaN voids every AUC."""
    if isinstance(estimator, StackingClassifier):
        # It must test each row once.
        return pairs
    trained = [pair for pair in pairs if set(y[pair[0]]) == set(y)] or pairs
    tested = [pair for pair in trained if set(y[pair[1]]) == set(y)]
    return (hasattr(estimator, "scoring") and tested) or trained


def blind_to_subjects(estimator: Any) -> list[str]:
    """The parts that make folds of their own inside another's, where nobody knows whose each row is."""
    if members := _members(estimator):
        return [name for member in members for name in blind_to_subjects(member)]
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    return [type(part).__name__ for part in parts if _has_library_cv(part) and part.cv != "prefit"]


def _has_library_cv(estimator: Any) -> bool:
    """A user's own class may mean something else by `cv`."""
    return hasattr(estimator, "cv") and any(
        base.__module__.startswith("sklearn.") and "cv" in inspect.signature(base).parameters
        for base in type(estimator).__mro__
    )
