"""Recognising a cohort from its folder."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from lsdata.datasets import hf_lung, icbhi, kauh, manifest, sprsound
from lsdata.datasets.cohort import Cohort, Entry, build_cohort
from lsdata.datasets.listing import Listing
from lsdata.datasets.options import LabelMap, Options, make_options
from lsdata.errors import InputError
from lsdata.files import StrPath
from lsdata.tables import TABLE_SUFFIXES

# Each has STEM (how its recordings are named), LABEL_ENDING and load(listing).
CORPORA: dict[str, ModuleType] = {"sprsound": sprsound, "icbhi": icbhi, "hf_lung": hf_lung, "kauh": kauh}

Source = Cohort | StrPath


def load_cohort(
    path: Source,
    *,
    channel: int | None = None,
    columns: Mapping[str, str] | None = None,
    label_map: LabelMap | None = None,
) -> Cohort:
    return _with(_load_cohort(path), make_options(channel, columns, label_map))


def load_recordings(
    paths: Source | Sequence[StrPath],
    *,
    channel: int | None = None,
    columns: Mapping[str, str] | None = None,
    label_map: LabelMap | None = None,
) -> Cohort:
    return _with(_load_recordings(paths), make_options(channel, columns, label_map))


def _with(cohort: Cohort, options: Options) -> Cohort:
    if options.channel is None:
        return cohort
    return replace(cohort, recordings=cohort.recordings.assign(channel=options.channel))


def _load_cohort(path: Source) -> Cohort:
    """Read SPRSound, ICBHI, HF_Lung_V1, KAUH or a folder with a manifest, as the folder shows.

    `path` may also be the manifest itself. Recordings whose audio is missing are kept, and
    `check_cohort` lists them.
    """
    if isinstance(path, Cohort):
        return path
    place = _existing(path)
    if place.is_file() and place.suffix.lower() in TABLE_SUFFIXES:
        return manifest.load(place, Listing(place.parent))
    cohort = _recognise(Listing(place)) if place.is_dir() else None
    if cohort is None:
        raise InputError(
            f"{path}: not a cohort: no manifest.csv here, and no SPRSound, ICBHI, HF_Lung_V1 or KAUH files. "
            "Name a folder that has a manifest.csv with the columns path, subject and label."
        )
    return cohort


def _load_recordings(paths: Source | Sequence[StrPath]) -> Cohort:
    """A cohort, or any files and folders of audio as a cohort with no subjects and no events."""
    if isinstance(paths, Cohort):
        return paths
    places = [_existing(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not places:
        raise InputError("no recordings were named. Give a file, a folder or a cohort.")
    if len(places) == 1 and places[0].suffix.lower() in TABLE_SUFFIXES:
        return load_cohort(places[0])
    audio = []
    for place in places:
        if not place.is_dir():
            audio.append(place)
            continue
        listing = Listing(place)
        if len(places) == 1 and (cohort := _recognise(listing, loose_audio_wins=True)):
            return cohort
        if not listing.audio:
            raise InputError(f"{place}: there are no recordings in this folder. Name one with audio files.")
        audio += listing.audio
    entries = [Entry(path, {}) for path in dict.fromkeys(audio)]
    return build_cohort(entries, "files", Path(os.path.commonpath(places)))


def _existing(path: StrPath) -> Path:
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file or folder. Check the path.")
    return Path(os.path.abspath(path))


def _recognise(listing: Listing, *, loose_audio_wins: bool = False) -> Cohort | None:
    if path := manifest.find_manifest(listing):
        return manifest.load(path, listing)
    found = {
        name: corpus for name, corpus in CORPORA.items() if listing.has(corpus.STEM, corpus.LABEL_ENDING)
    }
    if loose_audio_wins:
        found = {
            name: corpus
            for name, corpus in found.items()
            if all(corpus.STEM.fullmatch(path.stem) for path in listing.audio)
        }
    if len(found) > 1:
        raise InputError(f"{listing.folder}: holds several corpora ({', '.join(found)}). Name one's folder.")
    return next(iter(found.values())).load(listing) if found else None
