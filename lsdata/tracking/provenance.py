"""What a model was trained on, kept as digests so that a model folder lists no subject."""

from typing import Any

import pandas as pd

from lsdata import __version__
from lsdata.datasets import Cohort
from lsdata.errors import some, warn
from lsdata.files import text_digest
from lsdata.model_folder import Model


def provenance(cohort: Cohort | None, run_id: str) -> dict[str, Any]:
    record: dict[str, Any] = {"lsdata_version": __version__, "run_id": run_id}
    if cohort is not None:
        record["cohort_digest"] = cohort.digest()
        record["subjects"] = sorted({_short(subject) for subject in cohort.recordings["subject"].dropna()})
        record["recordings"] = sorted({_short(digest) for digest in cohort.audio_digests.values()})
    return record


def warn_if_trained_on(model: Model, cohort: Cohort) -> None:
    subjects, recordings = (set(model.provenance.get(name, ())) for name in ("subjects", "recordings"))
    seen = {
        "subjects": [
            name for name in cohort.recordings["subject"].dropna().unique() if _short(name) in subjects
        ],
        "recordings": [name for name, digest in cohort.audio_digests.items() if _short(digest) in recordings],
    }
    for what, names in seen.items():
        _warn(cohort, what, names)


def heard(events: pd.DataFrame) -> dict[str, list[str]]:
    """The samples behind surveyed events, which outlast a change of file format."""
    return {"samples": sorted(map(_short, events["digest"].unique()))}


def warn_if_heard(model: Model, cohort: Cohort, events: pd.DataFrame) -> None:
    """Of the recordings that `warn_if_trained_on` cannot know by their files."""
    samples, files = (set(model.provenance.get(name, ())) for name in ("samples", "recordings"))
    pairs = events[["recording", "digest"]].drop_duplicates().to_numpy()
    names = [
        n for n, digest in pairs if _short(digest) in samples and _short(cohort.audio_digests[n]) not in files
    ]
    _warn(cohort, "recordings", names)


def _warn(cohort: Cohort, what: str, names: list[str]) -> None:
    if names:
        warn(
            f"{cohort.folder}: the model was trained on {len(names)} of these {what} ({some(names, 3)}), "
            "so the scores are too good. Evaluate on other subjects."
        )


def _short(name: str) -> str:
    return text_digest(str(name))[:12]
