"""Recordings in; tables, label files and a report out."""

import os
from collections.abc import Sequence
from functools import partial

from lsdata.analysis import Analysis, Findings, Methods, analyze_signal
from lsdata.analysis.tables import output_paths, tabulate
from lsdata.audio.read import load_audio
from lsdata.datasets import Source, load_recordings
from lsdata.errors import InputError, naming, warn
from lsdata.files import StrPath, output_folder, protect_inputs
from lsdata.learn.artifacts import KIND as ARTIFACT_LDA
from lsdata.model_folder import Model
from lsdata.parallel import map_jobs
from lsdata.report.page import PAGE, Page
from lsdata.report.payload import recording_payload
from lsdata.separation import separator_function

_MOST_WARNINGS = 5
# Workers take seconds to start, which pays from this many files, or this much sound in fewer.
_PARALLEL_FILES, _PARALLEL_BYTES = 60, 20_000_000


def analyze(
    paths: Source | Sequence[StrPath],
    *,
    out: StrPath | None = None,
    report: bool = True,
    crackles: str = Methods.crackles,
    phases: str = Methods.phases,
    wheezes: str = Methods.wheezes,
    separator: str = "crackle-net",
    models: Model | StrPath | Sequence[Model | StrPath] = (),
    channel: int | None = None,
) -> Analysis:
    """Find the artifacts, phases, crackles and wheezes in a cohort, folders or files.

    `crackles`, `phases` and `wheezes` name the methods of the three `find_` functions, and `separator`
    the one behind the report's players. `models` are your own crackle-net, phase-cnn or artifact-lda.
    A file that cannot be read is named in a warning, and the rest go on.

    Returns the DataFrames `.recordings`, `.events` and `.unreadable`. With `out`, they are also written
    there as CSV, with Audacity labels in `labels/` and, unless `report` is false, `report.html`.

    >>> analysis = analyze(getfixture("small_cohort") / "audio" / "S0-003_1.wav")
    >>> sorted(set(analysis.events["label"]) - {"crackle"})
    ['expiration', 'inspiration', 'wheeze']
    """
    methods = Methods(crackles, phases, wheezes, _by_kind(models))
    separator_function(separator)
    cohort = load_recordings(paths)
    names = list(cohort.recordings["recording"])
    if not names:
        raise InputError(f"{cohort.folder}: there are no recordings to analyse. Name some.")
    folder = None if out is None else output_folder(out)
    if folder:
        protect_inputs([folder / PAGE, *output_paths(folder, names)], cohort.files)
    page = Page(folder) if folder and report else None

    job = partial(_analyze_file, methods=methods, channel=channel, separator=separator if page else None)
    files = list(cohort.recordings["path"])
    is_large = sum(os.path.getsize(path) for path in files if os.path.isfile(path)) > _PARALLEL_BYTES
    results = map_jobs(job, files, label="analyze", serial_below=2 if is_large else _PARALLEL_FILES)
    summaries, events, refusals = {}, {}, {}
    for name, result in zip(names, results, strict=True):
        if isinstance(result, str):
            refusals[name] = result
            continue
        (summaries[name], events[name], _), payload = result
        if page:
            page.add(payload)
    _tell(list(refusals.values()), len(names))

    analysis = tabulate(cohort, summaries, events, refusals)
    if folder:
        analysis.write(folder)
    if page:
        used = {"phases": phases, "crackles": crackles, "wheezes": wheezes, "separation": separator}
        if ARTIFACT_LDA in methods.models:
            used["artifacts"] = ARTIFACT_LDA
        used = {what: name + " (own weights)" * (name in methods.models) for what, name in used.items()}
        page.write(analysis, title=cohort.folder.name, methods=used)
    return analysis


def _by_kind(models: Model | StrPath | Sequence[Model | StrPath]) -> dict[str, Model]:
    if not models:
        return {}
    from lsdata.tracking.load import load_model

    given = [models] if isinstance(models, Model | str | os.PathLike) else models
    loaded = {model.kind: model for model in map(load_model, given)}
    if len(loaded) < len(given):
        raise InputError("two of the models are of the same kind. Give at most one of each.")
    return loaded


def _analyze_file(
    path: str, methods: Methods, channel: int | None, separator: str | None
) -> tuple[Findings, str] | str:
    """The findings and, given a separator, the report's payload; or else the refusal."""
    try:
        with naming(path):
            y, sr = load_audio(path, channel=channel)
            found = analyze_signal(y, sr=sr, methods=methods)
            if separator is None:
                return found, ""
            return found, recording_payload(y, sr, found, separator, methods.models.get(separator))
    except InputError as error:
        return str(error)


def _tell(refusals: list[str], total: int) -> None:
    if len(refusals) == total:
        others = f" None of the other {total - 1} can be analysed either." if total > 1 else ""
        raise InputError(refusals[0] + others)
    for message in refusals[:_MOST_WARNINGS]:
        warn(f"{message} It is left out.")
    if len(refusals) > _MOST_WARNINGS:
        warn(f"{len(refusals)} of {total} recordings are left out in all; the table `unreadable` lists them.")
