"""What a model was trained on, kept as digests so that a model folder lists no subject."""

from typing import Any

import pandas as pd

from lsdata import __version__
from lsdata.datasets import Cohort
from lsdata.errors import some, warn
from lsdata.files import text_digest
from lsdata.model_folder import Model

DIGESTS = ("subjects", "recordings", "samples")
# A shorter name, such as KAUH's and ICBHI's 101, names different people in different corpora.
_DISTINCT_NAME = 8


def provenance(cohort: Cohort | None, run_id: str) -> dict[str, Any]:
    record: dict[str, Any] = {"lsdata_version": __version__, "run_id": run_id}
    if cohort is not None:
        record["cohort_digest"] = cohort.digest()
        record["subjects"] = sorted({_short(subject) for subject in cohort.recordings["subject"].dropna()})
        record["recordings"] = sorted({_short(digest) for digest in cohort.audio_digests.values()})
    return record


def digests(model: Model, what: str) -> set[str]:
    """One of `DIGESTS`, with those of a user's model that it started from."""
    return {*model.provenance.get(what, ()), *model.provenance.get("inherited", {}).get(what, ())}


def public_corpora(model: Model) -> list[str]:
    """What a model that was trained without a cohort, as the shipped ones were, learnt from."""
    return [] if "cohort_digest" in model.provenance else list(model.recipe.get("corpora", ()))


def known_subjects(model: Model, cohort: Cohort, scored: pd.DataFrame) -> list[str]:
    """The subjects in `scored` that the model knows by name, by file or, after a survey, by samples."""
    files, samples = digests(model, "recordings"), digests(model, "samples")
    known = scored["subject"].isin(_known_names(model, cohort))
    known |= scored["recording"].isin([n for n, own in cohort.audio_digests.items() if _short(own) in files])
    if "digest" in scored:
        known |= scored["digest"].isin([own for own in scored["digest"].unique() if _short(own) in samples])
    return list(scored["subject"][known].dropna().unique())


def _known_names(model: Model, cohort: Cohort) -> list[str]:
    corpora, subjects = public_corpora(model), digests(model, "subjects")
    shortest = 0 if not corpora or {cohort.corpus, cohort.folder.name} & {*corpora} else _DISTINCT_NAME
    names = cohort.recordings["subject"].dropna().unique()
    return [name for name in names if len(str(name)) >= shortest and _short(name) in subjects]


def warn_if_trained_on(model: Model, cohort: Cohort) -> None:
    recordings = digests(model, "recordings")
    seen = {
        "subjects": _known_names(model, cohort),
        "recordings": [name for name, digest in cohort.audio_digests.items() if _short(digest) in recordings],
    }
    for what, names in seen.items():
        _warn(cohort, what, names)


def heard(events: pd.DataFrame) -> dict[str, list[str]]:
    """The samples behind surveyed events, which outlast a change of file format."""
    return {"samples": sorted(map(_short, events["digest"].unique()))}


def warn_if_heard(model: Model, cohort: Cohort, events: pd.DataFrame) -> None:
    """Of the recordings that `warn_if_trained_on` cannot know by their files."""
    samples, files = digests(model, "samples"), digests(model, "recordings")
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
