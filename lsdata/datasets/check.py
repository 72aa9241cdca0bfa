"""What a cohort holds, and what is wrong with it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lsdata.audio.read import load_audio
from lsdata.audio.signal import as_signal
from lsdata.datasets.cohort import Cohort
from lsdata.datasets.load import Source, load_cohort
from lsdata.errors import InputError, naming, some

# Label times are rounded, so an event may end this long after its recording.
OVERRUN_S = 0.05
_SHORTEST_S = 0.1

Problem = tuple[str, str, str]


@dataclass
class CohortCheck:
    """Counts, and a `problems` table with the columns `kind`, `where` and `message`."""

    corpus: str
    recordings: int
    subjects: int
    hours: float
    rates_hz: dict[int, int]
    labels: dict[str, int]
    problems: pd.DataFrame


def check_cohort(cohort: Source) -> CohortCheck:
    """Read every recording of a cohort and list its problems."""
    cohort = load_cohort(cohort)
    problems: list[Problem] = []
    rows = []
    for name, subject, path in cohort.recordings[["recording", "subject", "path"]].to_numpy():
        try:
            with naming(path):
                y, sr = load_audio(path)
                y = as_signal(y, sr)
        except InputError as error:
            problems.append(
                ("unreadable audio" if Path(path).exists() else "missing audio", name, str(error))
            )
            continue
        if y.min() == y.max():
            problems.append(("silent audio", name, f"{path}: every sample is the same"))
        elif len(y) < _SHORTEST_S * sr:
            problems.append(("very short audio", name, f"{path}: only {len(y) / sr:.3g} s long"))
        rows.append((name, subject, sr, len(y) / sr, hashlib.sha256(y.data).hexdigest()))
    audio = pd.DataFrame(rows, columns=["recording", "subject", "sr", "duration_s", "digest"])
    problems += _stray_events(cohort.events.merge(audio[["recording", "duration_s"]], on="recording"))
    problems += _twins(audio)
    for subject, splits in subjects_in_several_splits(cohort).items():
        problems.append(("subject in two splits", subject, f"subject {subject} is in {' and '.join(splits)}"))
    return CohortCheck(
        corpus=cohort.corpus,
        recordings=len(cohort.recordings),
        subjects=cohort.recordings["subject"].nunique(),
        hours=float(audio["duration_s"].sum()) / 3600,
        rates_hz=audio["sr"].value_counts().sort_index().to_dict(),
        labels=cohort.events["label"].value_counts().to_dict(),
        problems=pd.DataFrame(problems, columns=["kind", "where", "message"]),
    )


def subjects_in_several_splits(cohort: Cohort) -> dict[str, list[str]]:
    if "split" not in cohort.recordings:
        return {}
    splits = cohort.recordings.dropna(subset="split").groupby("subject")["split"].unique()
    return {subject: sorted(names) for subject, names in splits.items() if len(names) > 1}


def _stray_events(events: pd.DataFrame) -> list[Problem]:
    outside = (events["start_s"] < 0) | (events["end_s"] > events["duration_s"] + OVERRUN_S)
    stray = events[outside | (events["end_s"] < events["start_s"])]
    return [
        ("event outside recording", name, f"{name}: {label} at {start:g}-{end:g} s, in {length:g} s of sound")
        for name, label, start, end, length in stray[
            ["recording", "label", "start_s", "end_s", "duration_s"]
        ].to_numpy()
    ]


def _twins(audio: pd.DataFrame) -> list[Problem]:
    problems = []
    for _, group in audio[audio["digest"].duplicated(keep=False)].groupby("digest", sort=False):
        if group["subject"].nunique() > 1:
            subjects = " and ".join(group["subject"].unique())
            message = f"subjects {subjects} have identical audio: {some(group['recording'])}"
            problems.append(("identical audio", group["recording"].iloc[0], message))
    return problems
