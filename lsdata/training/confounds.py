"""What else could explain a score: shortcuts that need no lung sound."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

from lsdata.datasets.tasks import Task
from lsdata.learn.splits import SubjectKFold
from lsdata.metrics.comparison import ArmScores, people
from lsdata.tables.values import parse_number

COMMONEST = "commonest class"
_COLUMNS = {"device": ("device",), "age": ("age", "age_years", "age_y"), "sex": ("sex", "gender")}

Folds = Sequence[tuple[np.ndarray, np.ndarray]]


def shortcut_scores(task: Task, folds: Folds | None, metric: str, corpus: str) -> pd.DataFrame:
    """The score of always answering the commonest class, and of duration, loudness, device, age or sex alone.

    `folds` are the model's own. Without them, the task's subjects are put in folds here.
    """
    events = task.events
    targets, subjects = events["target"].to_numpy(), people(events)
    tested = events["tested"].to_numpy() if folds and "tested" in events else np.ones(len(events), dtype=bool)
    if folds is None:
        folds = list(SubjectKFold().split(events, targets, subjects)) if subjects.nunique() > 1 else []
    classes = len(task.classes)
    # One answer for all folds: each fold's own would be the class that its test subjects lack.
    commonest = np.bincount(targets if tested.all() else targets[~tested]).argmax()
    arms = {name: _held_out(cue, targets, folds, classes) for name, cue in _cues(task).items() if folds}
    arms[COMMONEST] = np.eye(classes)[np.full(len(events), commonest)]
    scored = ArmScores(targets[tested], subjects[tested], [[p[tested]] for p in arms.values()], corpus=corpus)
    scores = scored.scores([metric]).drop(columns="seed_sd")
    return scores.assign(arm=list(arms)).rename(columns={"arm": "cue"})


def _cues(task: Task) -> dict[str, pd.Series]:
    events = task.events
    cues = {"duration": np.log(events["end_s"] - events["start_s"]), "loudness": events["loudness_db"]}
    for name, spellings in _COLUMNS.items():
        column = next((own for own in spellings if own in events and own != task.name), None)
        if column and events[column].nunique() > 1:
            text = events[column].astype(object).fillna("unknown").astype(str).str.casefold()
            numbers = text.map(parse_number).astype(float)
            # Ages may be bands, such as 60-69, and a device or a sex may be a code.
            is_measure = name == "age" and numbers.count() > 0.8 * events[column].count()
            cues[name] = numbers.fillna(numbers.median()) if is_measure else text
    return cues


def _held_out(cue: pd.Series, targets: np.ndarray, folds: Folds, classes: int) -> np.ndarray:
    x, probabilities = cue.to_numpy()[:, None], np.zeros((len(cue), classes))
    for train, test in folds:
        present = np.unique(targets[train])
        if len(present) < 2:
            probabilities[np.ix_(test, present)] = 1
            continue
        steps = [OneHotEncoder(handle_unknown="ignore")]
        if pd.api.types.is_numeric_dtype(cue):
            steps = [StandardScaler(), PolynomialFeatures(2)]
        model = make_pipeline(*steps, LogisticRegression(class_weight="balanced", max_iter=1000))
        probabilities[np.ix_(test, present)] = model.fit(x[train], targets[train]).predict_proba(x[test])
    return probabilities
