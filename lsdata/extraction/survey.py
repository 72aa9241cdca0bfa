"""A first, quick pass over the audio, for what is needed whatever the front end."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.audio.read import load_audio
from lsdata.audio.signal import resample, standardise
from lsdata.datasets import Cohort
from lsdata.errors import InputError, warn
from lsdata.extraction.cache import cache_path, cached_arrays, code_version
from lsdata.features import RATE_HZ
from lsdata.features.spans import span_slices
from lsdata.features.spectral import decibels
from lsdata.features.spectrogram import sound_profile
from lsdata.parallel import map_jobs


class _Job(NamedTuple):
    path: str
    spans: np.ndarray
    target: Path


def survey(cohort: Cohort, events: pd.DataFrame) -> pd.DataFrame:
    """The events whose samples can be read, with four more columns.

    `digest` is a hash of the samples, `silent` says that they are all alike, `profile` is the
    recording's `sound_profile`, and `loudness_db` is the event's level against full scale.
    """
    code = code_version("audio", "features", "extraction/survey.py")
    groups = [own for _, own in events.groupby("recording", sort=False)]
    jobs = []
    for own in groups:
        spans = own[["start_s", "end_s"]].to_numpy(dtype=float)
        digest = cohort.audio_digests[own["recording"].iloc[0]]
        jobs.append(_Job(own["path"].iloc[0], spans, cache_path(code, digest, spans.tolist())))
    kept, rows, refusals = [], [], []
    for own, found in zip(groups, map_jobs(_survey, jobs, label="reading", serial_below=200), strict=True):
        if isinstance(found, str):
            refusals.append(found)
            continue
        kept += list(own.index)
        shared = str(found["digest"]), bool(found["silent"]), found["profile"]
        rows += [(*shared, loudness_db) for loudness_db in found["loudness_db"]]
    if refusals and not kept:
        raise InputError(refusals[0])
    if refusals:
        warn(
            f"{len(refusals)} of {len(jobs)} recordings are left out as unreadable. The first: {refusals[0]}"
        )
    added = pd.DataFrame(rows, columns=["digest", "silent", "profile", "loudness_db"])
    return events.loc[kept].reset_index(drop=True).assign(**added)


def _survey(job: _Job) -> dict[str, np.ndarray] | str:
    """The measures, or why the file was refused."""
    refusal = []

    def measure() -> dict[str, np.ndarray]:
        try:
            y, sr = load_audio(job.path)
        except InputError as error:
            refusal.append(str(error))
            raise
        return {
            "digest": np.array(f"{sr}-{hashlib.sha256(np.ascontiguousarray(y).data).hexdigest()[:32]}"),
            "silent": np.array(y.min() == y.max()),
            "profile": sound_profile(standardise(resample(standardise(y), sr, RATE_HZ)), RATE_HZ),
            "loudness_db": decibels(np.array([y[span].var() for span in span_slices(job.spans, sr, len(y))])),
        }

    try:
        return cached_arrays(job.target, measure)
    except InputError:
        if not refusal:
            raise
        return refusal[0]
