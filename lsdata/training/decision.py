"""From a classifier's probabilities to its answers, by a rule that is set on the training subjects.

A kind gives probabilities as if all classes were equally common. A rule weights them, so that the most
probable class is the answer that serves a metric best.
"""

from typing import Literal, NotRequired, TypedDict

import numpy as np

from lsdata.datasets.tasks import Task
from lsdata.learn.calibration import calibrated, fit_calibration
from lsdata.metrics.classification import auto_rule, headline_metric
from lsdata.training.levels import pool, units

Rule = Literal["auto", "balanced", "challenge", "prior"]


class Decision(TypedDict):
    """For one level: a weight for each class, and the calibration of pooled probabilities."""

    weights: list[float]
    calibration: NotRequired[list[float]]


def chosen_rule(rule: Rule, task: Task) -> Rule:
    return auto_rule(headline_metric(task.name, len(task.classes))) if rule == "auto" else rule


def class_weights(rule: Rule, counts: np.ndarray) -> np.ndarray:
    """The Bayes rule for balanced accuracy, for the challenge score, or (`prior`) for accuracy.

    The challenge score gives half its worth to the negative class, and shares the other half equally
    among all the other events.

    >>> [class_weights(rule, np.array([20, 60, 20])).tolist() for rule in ("prior", "challenge")]
    [[0.2, 0.6, 0.2], [0.5, 0.375, 0.125]]
    """
    counts = np.maximum(counts, 0.5)
    if rule == "challenge":
        counts[0] = counts[1:].sum()
    weights = np.ones(len(counts)) if rule == "balanced" else counts
    return weights / weights.sum()


def fit_decision(rule: Rule, trained: Task, level: str, held_out: np.ndarray | None) -> Decision:
    """`held_out` has the probabilities of the training events from inner folds, or NaN."""
    pooled = units(trained, level)
    targets = pooled.table["target"].to_numpy()
    counts = np.bincount(targets, minlength=len(trained.classes))
    decision = Decision(weights=class_weights(chosen_rule(rule, trained), counts).tolist())
    if held_out is not None and len(targets) < len(held_out) and (known := ~np.isnan(held_out[:, 0])).any():
        scores = _log(pool(trained, held_out[known], pooled.rows[known]))
        decision["calibration"] = fit_calibration(scores, targets[np.unique(pooled.rows[known])]).tolist()
    return decision


def decide(
    task: Task, probabilities: np.ndarray, level: str, rows: np.ndarray, decision: Decision | None
) -> np.ndarray:
    """The probabilities of the units `np.unique(rows)`, whose largest is the answer."""
    if level != "event" and len(rows):
        probabilities = pool(task, probabilities, rows)
    if decision is None:
        return probabilities
    if "calibration" in decision:
        probabilities = calibrated(_log(probabilities), np.array(decision["calibration"]))
    weighted = probabilities * decision["weights"]
    return weighted / weighted.sum(axis=1, keepdims=True)


def _log(probabilities: np.ndarray) -> np.ndarray:
    return np.log(probabilities.clip(min=1e-6))
