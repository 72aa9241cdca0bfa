"""The two uses of the ratiogram in Ntoas (2015): artifacts (published: 89%) and crackles (83%).

His recordings are not public, and no corpus marks artifacts. So simulated rubbing is added to real
KAUH recordings, for about as long as one of his breaths. The crackle screen is on real labels.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import corpus, print_markdown, with_interval
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

import lsdata
from lsdata.audio.signal import standardise
from lsdata.audio.spans import covered_s, times_of
from lsdata.audio.write import write_wav
from lsdata.datasets import readable
from lsdata.datasets.tasks import task_events
from lsdata.features import feature_set
from lsdata.learn.splits import fold_pairs, subject_folds
from lsdata.metrics.bootstrap import subject_interval
from lsdata.metrics.classification import auc, classification_scores
from lsdata.simulate.distractors import rubbing

FEATURES = ("ratiogram", "log-ratiogram")
SUBJECTS, LENGTH_S, RUBBING_DB = 40, 10, 15


def write_rubbed_cohort(folder: Path) -> dict[str, object]:
    """Returns the scores of the untrained rule on the same sound."""
    recordings = lsdata.load_cohort(corpus("kauh")).recordings
    # E is the stethoscope's widest filter.
    chosen = recordings[recordings["recording"].str.startswith("E")].sample(SUBJECTS, random_state=0)
    rng, rows, seconds = np.random.default_rng(0), [], np.zeros(4)
    for subject, path in chosen[["subject", "path"]].to_numpy():
        y, sr = lsdata.load_audio(path)
        y = standardise(y[: LENGTH_S * sr])
        length = round(rng.uniform(0.15, 0.3) * len(y))
        start = rng.integers(len(y) - length)
        strokes = np.sum([rubbing(rng, np.arange(length) / sr) for _ in range(40)], axis=0)
        y[start : start + length] += 10 ** (RUBBING_DB / 20) * standardise(strokes)
        write_wav(folder / f"{subject}.wav", y / np.abs(y).max(), sr)
        span = [start / sr, (start + length) / sr]
        rows.append((f"{subject}.wav", subject, "artifact", *span))
        flagged = times_of(lsdata.assess_quality(y, sr=sr, method="levels").artifacts)
        seconds += [*covered_s(np.array([span, [0, len(y) / sr]]), flagged), length / sr, len(y) / sr]
    columns = ["path", "subject", "label", "start_s", "end_s"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "manifest.csv", index=False)
    hit_s, flagged_s, rubbed_s, total_s = seconds
    sensitivity, specificity = hit_s / rubbed_s, 1 - (flagged_s - hit_s) / (total_s - rubbed_s)
    return {
        "accuracy": 1 - (rubbed_s + flagged_s - 2 * hit_s) / total_s,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "balanced_accuracy": (sensitivity + specificity) / 2,
    }


def artifacts() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MLFLOW_TRACKING_URI"] = f"sqlite:///{folder}/mlruns/mlflow.db"
        rows = [{"Method": "assess_quality, levels", **write_rubbed_cohort(Path(folder))}]
        for features in FEATURES:
            model = lsdata.train("artifact-lda", folder, overrides={"features": features})
            rows.append({"Method": f"artifact-lda, {features}", **model.settings["validation"]})
    return pd.DataFrame(rows)


def crackle_screen(name: str) -> list[dict[str, object]]:
    """His classifier, in five folds that never part a subject."""
    events = task_events(readable(lsdata.load_cohort(corpus(name))), "crackle").events
    values: dict[str, list[np.ndarray]] = {features: [] for features in FEATURES}
    for path, own in events.groupby("path", sort=False):
        y, sr = lsdata.load_audio(path)
        for features in FEATURES:
            values[features].append(feature_set(features)(standardise(y), sr, times_of(own)).to_numpy())
    true, subjects = events["target"].to_numpy(), events["subject"].to_numpy()
    folds = list(fold_pairs(subject_folds(true, subjects, folds=5, seed=0)))
    rows = []
    for features, components in zip(FEATURES, (25, 19), strict=True):
        classifier = make_pipeline(
            PCA(components, random_state=0), LinearDiscriminantAnalysis(priors=[0.5, 0.5])
        )
        p = cross_val_predict(
            classifier, np.concatenate(values[features]), true, cv=folds, method="predict_proba"
        )
        scores = classification_scores(true, p.argmax(axis=1), p)
        interval = subject_interval(lambda drawn: auc(true[drawn], p[drawn, 1]), subjects)  # noqa: B023
        shown = {key: scores[key] for key in ("accuracy", "sensitivity", "specificity", "balanced_accuracy")}
        rows.append({"Corpus": name, "Features": features, "AUC (95% CI)": with_interval(*interval), **shown})
    return rows


if __name__ == "__main__":
    with lsdata.workers(1):
        print_markdown(artifacts(), 2)
    print_markdown(pd.DataFrame([*crackle_screen("sprsound"), *crackle_screen("icbhi")]), 2)
