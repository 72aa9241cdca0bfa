"""From a classifier's scores to probabilities, as if all classes were equally common."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax


def fit_calibration(scores: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A positive slope, then one offset for each class, from held-out `scores` shaped (events, classes).

    The offsets set the decision threshold. A weak prior keeps a handful of events from moving them far.
    """
    classes = scores.shape[1]
    counts = np.bincount(targets, minlength=classes)
    if not counts.all():
        return np.array([1.0, *np.zeros(classes)])
    weights = len(targets) / (classes * counts[targets])

    def cost(values: np.ndarray) -> float:
        likelihood = log_softmax(np.exp(values[0]) * scores + values[1:], axis=1)
        return float(values @ values - weights @ likelihood[np.arange(len(targets)), targets]) / len(targets)

    best = minimize(cost, np.zeros(classes + 1), method="L-BFGS-B", bounds=[(-5, 5)] * (classes + 1)).x
    return np.array([np.exp(best[0]), *best[1:]])


def calibrated(scores: np.ndarray, calibration: np.ndarray) -> np.ndarray:
    return softmax(calibration[0] * scores + calibration[1:], axis=1)
