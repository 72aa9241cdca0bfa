"""What else could explain a score: the device, the site, and shortcuts that need no lung sound."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

from lsdata.comparison.protocols import Fold
from lsdata.datasets.tasks import Task
from lsdata.metrics.comparison import paired_scores

_RESAMPLES = 400
_MOST_LEVELS = 40


def shortcut_scores(task: Task, folds: Sequence[Fold], metric: str, corpus: str) -> pd.DataFrame:
    """How well duration, loudness or device alone predicts the label, on the same folds."""
    events = task.events
    cues = {"duration": np.log(events["end_s"] - events["start_s"]), "loudness": events["loudness_db"]}
    if "device" in events and events["device"].nunique() > 1:
        cues["device"] = events["device"].fillna("unknown")
    targets, tested = events["target"].to_numpy(), events["tested"].to_numpy()
    arms = []
    for name, values in cues.items():
        x = values.to_numpy()[:, None]
        probabilities = np.zeros((len(events), len(task.classes)))
        for train, test in folds:
            present = np.unique(targets[train])
            if len(present) < 2:
                probabilities[np.ix_(test, present)] = 1
                continue
            numeric = [StandardScaler(), PolynomialFeatures(2)]
            steps = [OneHotEncoder(handle_unknown="ignore")] if name == "device" else numeric
            model = make_pipeline(*steps, LogisticRegression(class_weight="balanced", max_iter=1000))
            probabilities[np.ix_(test, present)] = model.fit(x[train], targets[train]).predict_proba(x[test])
        arms.append([probabilities[tested]])
    scores = _scores(events[tested], arms, metric, corpus)
    return scores.assign(arm=list(cues)).rename(columns={"arm": "cue"})


def breakdown(
    events: pd.DataFrame, arms: Sequence[Sequence[np.ndarray]], metric: str, corpus: str
) -> pd.DataFrame:
    """Each arm's score on the tested events of each device and each site."""
    tables = []
    for column in ("device", "site"):
        if column not in events or not 0 < events[column].nunique() <= _MOST_LEVELS:
            continue
        for value, rows in events.groupby(events[column].fillna("unknown")).indices.items():
            own = events.iloc[rows]
            scores = _scores(own, [[p[rows] for p in arm] for arm in arms], metric, corpus)
            tables.append(
                scores.assign(by=column, value=value, subjects=own["subject"].nunique(), events=len(own))
            )
    columns = ["arm", "by", "value", "subjects", "events", "metric", "score", "ci_low", "ci_high"]
    return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)


def _scores(
    events: pd.DataFrame, arms: Sequence[Sequence[np.ndarray]], metric: str, corpus: str
) -> pd.DataFrame:
    scores = paired_scores(events["target"], events["subject"], arms, corpus=corpus, resamples=_RESAMPLES)
    return scores[scores["metric"] == metric].drop(columns="seed_sd").reset_index(drop=True)
