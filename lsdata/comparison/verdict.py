"""The result of `compare`, in tables and in words."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lsdata.comparison.protocols import PROTOCOLS

SCORE_COLUMNS = [
    *("front_end", "metric", "score", "ci_low", "ci_high", "delta", "delta_ci_low", "delta_ci_high"),
    *("recipe", "reference", "p_value", "p_adjusted", "verdict", "seed_sd", "protocol", "run_id"),
]
METRIC_NAMES = {"auc": "AUC", "challenge_score": "challenge score", "balanced_accuracy": "balanced accuracy"}
_PHRASES = {
    "better": "is better than",
    "worse": "is worse than",
    "no detectable difference": "shows no detectable difference from",
}


@dataclass
class Comparison:
    """`scores` has a row for each arm and metric, and `metric` names the headline one.
    The first of `classes` is the negative one.

    `predictions` are the held-out ones, `breakdown` gives the headline metric by device and site, and
    `shortcuts` says how far duration, loudness or device alone gets.
    """

    summary: str
    metric: str
    classes: list[str]
    run_id: str
    scores: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    breakdown: pd.DataFrame = field(repr=False)
    shortcuts: pd.DataFrame = field(repr=False)

    @property
    def headline(self) -> pd.DataFrame:
        """One row for each arm."""
        return self.scores[self.scores["metric"] == self.metric].reset_index(drop=True)


def headline_metric(task: str, classes: int) -> str:
    return "auc" if classes == 2 else "challenge_score" if task == "sound" else "balanced_accuracy"


def verdicts(scores: pd.DataFrame) -> np.ndarray:
    """A difference counts if its interval excludes zero and it survives the correction."""
    sure = scores["p_adjusted"] < 0.05
    return np.select(
        [
            scores["front_end"] == scores["reference"],
            sure & (scores["delta_ci_low"] > 0),
            sure & (scores["delta_ci_high"] < 0),
        ],
        ["reference", "better", "worse"],
        "no detectable difference",
    )


def sentences(headline: pd.DataFrame) -> str:
    """One line for each arm that is set against another, or for each arm if none is."""
    compared = headline[headline["verdict"] != "reference"]
    lines = []
    for arm in (compared if len(compared) else headline).itertuples():
        score = f"{METRIC_NAMES[arm.metric]} {arm.score:.3f}"
        if arm.verdict == "reference":
            finding = f"has {score} (95% interval {arm.ci_low:.3f} to {arm.ci_high:.3f})"
        else:
            corrected = f"; Holm's p {arm.p_adjusted:.3f}" if len(compared) > 1 else ""
            finding = (
                f"{_PHRASES[arm.verdict]} {arm.reference}: {score} against {arm.score - arm.delta:.3f}, a "
                f"difference of {arm.delta:+.3f} (95% interval {arm.delta_ci_low:+.3f} to "
                f"{arm.delta_ci_high:+.3f}{corrected})"
            )
        lines.append(f"With {arm.recipe}, {arm.front_end} {finding}, tested {PROTOCOLS[arm.protocol]}.")
    return "\n".join(lines)
