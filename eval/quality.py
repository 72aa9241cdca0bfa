"""The quality verdict against the recordings that SPRSound's annotators call "Poor Quality".

Its thresholds were chosen on the even-numbered subjects, so the odd half is the fair test. No corpus
marks artifacts; the last table shows how much labelled lung sound the flags take away.
"""

import numpy as np
import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata
from lsdata.audio.spans import covered_s, times_of
from lsdata.datasets import readable
from lsdata.datasets.tasks import sound_events
from lsdata.metrics.bootstrap import subject_interval
from lsdata.metrics.classification import auc


def assess(name: str) -> tuple[pd.DataFrame, dict[str, object]]:
    """The recordings with their quality, and the percentage of each label's time that is flagged."""
    cohort = readable(lsdata.load_cohort(corpus(name)))
    events, found = sound_events(cohort), []
    rows, spans, flagged_s = events.groupby("recording").indices, times_of(events), np.zeros(len(events))
    for recording, path in cohort.recordings[["recording", "path"]].to_numpy():
        y, sr = lsdata.load_audio(path)
        found.append(lsdata.assess_quality(y, sr=sr))
        own = rows.get(recording, [])
        flagged_s[own] = covered_s(spans[own], times_of(found[-1].artifacts))
    recordings = cohort.recordings.join(pd.DataFrame([q[:4] for q in found], columns=found[0]._fields[:4]))
    lost: dict[str, object] = {
        "Corpus": name,
        "Recordings judged poor, %": 100 * (recordings["verdict"] == "poor").mean(),
    }
    for label in ("normal", "crackle", "wheeze"):
        own = (events["label"] == label).to_numpy()
        lost[f"Flagged % of {label}"] = 100 * flagged_s[own].sum() / np.diff(spans[own]).sum()
    return recordings, lost


def agreement(recordings: pd.DataFrame) -> dict[str, object]:
    poor, verdicts = (
        (recordings["record_label"] == "Poor Quality").to_numpy(),
        recordings["verdict"].to_numpy(),
    )
    faintness = -recordings["breath_clarity"].fillna(0).to_numpy()
    interval = subject_interval(lambda rows: auc(poor[rows], faintness[rows]), recordings["subject"])
    return {
        "Poor Quality / others": f"{poor.sum()} / {(~poor).sum()}",
        "AUC of breath_clarity (95% CI)": with_interval(*interval),
        "AUC of flagged_pct": auc(poor, recordings["flagged_pct"]),
        "poor: sensitivity": (verdicts[poor] == "poor").mean(),
        "poor: specificity": (verdicts[~poor] != "poor").mean(),
        "poor or fair: sensitivity": (verdicts[poor] != "good").mean(),
        "poor or fair: specificity": (verdicts[~poor] == "good").mean(),
    }


def main() -> None:
    recordings, lost = zip(*map(assess, ("sprsound", "icbhi", "hf_lung")), strict=True)
    parts = {"all": recordings[0], "odd": recordings[0][recordings[0]["subject"].str[-1].isin(list("13579"))]}
    print_markdown(pd.DataFrame([{"Subjects": name, **agreement(part)} for name, part in parts.items()]), 2)
    print_markdown(pd.DataFrame(lost), 1)


if __name__ == "__main__":
    main()
