"""Recordings in; tables, label files and a report out."""

from collections.abc import Sequence
from functools import partial

from lsdata.analysis.findings import Findings, Methods, analyze_signal
from lsdata.analysis.tables import TABLES, Analysis, label_path, tabulate
from lsdata.audio.read import load_audio
from lsdata.datasets import Source, load_recordings
from lsdata.errors import InputError, naming, warn
from lsdata.files import StrPath, output_folder, protect_inputs
from lsdata.model_folder import Model
from lsdata.parallel import map_jobs

_MOST_WARNINGS = 5
# A worker takes as long to start as this many short recordings take to analyse.
_SERIAL_BELOW = 40


def analyze(
    paths: Source | Sequence[StrPath],
    *,
    out: StrPath | None = None,
    report: bool = True,
    crackles: str | None = None,
    phases: str | None = None,
    wheezes: str | None = None,
    models: Sequence[Model | StrPath] = (),
    channel: int | None = None,
) -> Analysis:
    """Find everything in a cohort, folders or files. Returns `.recordings`, `.events` and `.unreadable`."""
    named = {"crackles": crackles, "phases": phases, "wheezes": wheezes}
    methods = Methods(**{what: name for what, name in named.items() if name}, models=_by_kind(models))
    cohort = load_recordings(paths)
    names = list(cohort.recordings["recording"])
    if not names:
        raise InputError(f"{cohort.folder}: there are no recordings to analyse.")
    folder = None if out is None else output_folder(out)
    if folder:
        outputs = [*(folder / f"{name}.csv" for name in TABLES), *(label_path(folder, n) for n in names)]
        protect_inputs(outputs, cohort.files)
    job = partial(_analyze_file, methods=methods, channel=channel)
    results = map_jobs(job, list(cohort.recordings["path"]), label="analyze", serial_below=_SERIAL_BELOW)
    findings, refusals = {}, {}
    for name, result in zip(names, results, strict=True):
        if isinstance(result, str):
            refusals[name] = result
        else:
            findings[name] = result
    _tell(list(refusals.values()), len(names))
    analysis = tabulate(cohort, findings, refusals)
    if folder:
        analysis.write(folder)
    return analysis


def _by_kind(models: Sequence[Model | StrPath]) -> dict[str, Model]:
    if not models:
        return {}
    from lsdata.experiments.use import load_model

    loaded = {model.kind: model for model in map(load_model, models)}
    if len(loaded) < len(models):
        raise InputError("two of the models are of the same kind. Give at most one of each.")
    return loaded


def _analyze_file(path: str, methods: Methods, channel: int | None) -> Findings | str:
    try:
        with naming(path):
            y, sr = load_audio(path, channel=channel)
            return analyze_signal(y, sr=sr, methods=methods)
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
