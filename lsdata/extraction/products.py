"""Running a front end and its extractors over a cohort: in parallel, and once for each recording."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.audio.read import load_audio
from lsdata.audio.signal import resample, standardise
from lsdata.errors import choose, naming
from lsdata.extraction.cache import cache_path, cached_arrays, code_version
from lsdata.features import FEATURE_SETS, RATE_HZ, feature_set
from lsdata.features.spectrogram import BANDS, VIEWS, event_spectrograms
from lsdata.files import atomic_file, file_digest, text_digest
from lsdata.learn.spectrograms import Spectrograms
from lsdata.model_folder import WEIGHTS
from lsdata.parallel import map_jobs
from lsdata.resources import MODELS
from lsdata.separation import RAW, Parts, Separate, separate, separator_function, separators
from lsdata.separation.registry import cache_key

# A product is a feature set's name, or this.
SPECTROGRAM = "spectrogram"


def check_front_end(name: str) -> str:
    choose("front end", name, dict.fromkeys([RAW, *separators()]))
    return name


@cache
def _shipped_weights() -> str:
    return file_digest(MODELS / "crackle-net" / WEIGHTS)


def weights_used(front_end: str, products: Sequence[str]) -> str | None:
    """A hash of crackle-net's shipped weights, if these depend on them."""
    return _shipped_weights() if front_end == "crackle-net" or "crackles" in products else None


class _Job(NamedTuple):
    path: str
    spans: np.ndarray
    # The function itself, since a worker does not know what the user has registered.
    separator: Separate | None
    targets: dict[str, Path]


class Extraction:
    """The products of one front end for a table of events, which has `path`, `digest`, `start_s`, `end_s`.

    The events of a recording are neighbours, in order of time. Creating this fills the cache.
    """

    def __init__(self, events: pd.DataFrame, front_end: str, products: Sequence[str]) -> None:
        self.front_end = check_front_end(front_end)
        code = code_version("audio", "separation", "crackles", "features", "nets", "extraction/products.py")
        keys = {
            name: (code, cache_key(front_end), name, weights_used(front_end, [name])) for name in products
        }
        separator = None if front_end == RAW else separator_function(front_end)
        self._jobs = []
        for _, own in events.groupby((events["path"] != events["path"].shift()).cumsum(), sort=False):
            spans, first = own[["start_s", "end_s"]].to_numpy(dtype=float), own.iloc[0]
            targets = {name: cache_path(key, first["digest"], spans.tolist()) for name, key in keys.items()}
            self._jobs.append(_Job(first["path"], spans, separator, targets))
        missing = [job for job in self._jobs if not all(path.exists() for path in job.targets.values())]
        for _ in map_jobs(_fill, missing, label=f"features, {front_end}", serial_below=40):
            pass

    def key(self, products: Sequence[str]) -> str:
        """A hash of all that these products were made from."""
        return text_digest([job.targets[name].name for job in self._jobs for name in products])

    def features(self, names: Sequence[str]) -> pd.DataFrame:
        """One row for each event."""
        tables = []
        for name in names:
            values = []
            for arrays in self._stored(name):
                values.append(arrays["values"])
            tables.append(pd.DataFrame(np.vstack(values), columns=arrays["names"].tolist()))
        return pd.concat(tables, axis=1)

    def spectrograms(self) -> Spectrograms:
        """Packed into one file of the cache, which training reads a batch at a time."""
        pack = cache_path(self.key([SPECTROGRAM])).with_suffix(".f16")
        lengths = np.concatenate([arrays["lengths"] for arrays in self._stored(SPECTROGRAM)])
        shape = (int(lengths.sum()), BANDS, VIEWS * (1 if self.front_end == RAW else len(Parts._fields)))
        if not pack.exists() or pack.stat().st_size != 2 * np.prod(shape):
            with atomic_file(pack) as temporary, temporary.open("wb") as file:
                for arrays in self._stored(SPECTROGRAM):
                    file.write(arrays["frames"].tobytes())
        return Spectrograms(pack, shape, np.cumsum(lengths) - lengths, lengths)

    def _stored(self, name: str) -> Iterator[dict[str, np.ndarray]]:
        return (_Recording(job).product(name) for job in self._jobs)


class _Recording:
    def __init__(self, job: _Job) -> None:
        self._job = job

    @cached_property
    def _signals(self) -> dict[str, np.ndarray]:
        """By column prefix. The front end hears the whole recording, before it is cut into events."""
        y, sr = load_audio(self._job.path)
        y = standardise(resample(standardise(y), sr, RATE_HZ))
        if self._job.separator is None:
            return {"": y}
        parts = separate(y, sr=RATE_HZ, method=self._job.separator)
        return {f"{name}_part_": part for name, part in zip(("crackle", "breath"), parts, strict=True)}

    def product(self, name: str) -> dict[str, np.ndarray]:
        with naming(self._job.path):
            return cached_arrays(
                self._job.targets[name],
                self._spectrograms if name == SPECTROGRAM else lambda: self._features(name),
            )

    def _features(self, name: str) -> dict[str, np.ndarray]:
        tables = {
            prefix: feature_set(name)(y, RATE_HZ, self._job.spans) for prefix, y in self._signals.items()
        }
        return {
            "names": np.array([prefix + column for prefix, table in tables.items() for column in table]),
            "values": np.hstack([table.to_numpy(dtype=float) for table in tables.values()]),
        }

    def _spectrograms(self) -> dict[str, np.ndarray]:
        parts = [event_spectrograms(y, RATE_HZ, self._job.spans) for y in self._signals.values()]
        frames = np.concatenate([np.concatenate(events) for events in parts], axis=2)
        return {"frames": frames.astype(np.float16), "lengths": np.array([len(event) for event in parts[0]])}


def _fill(job: _Job) -> None:
    recording = _Recording(job)
    for name in job.targets:
        recording.product(name)


def check_feature_sets(names: Sequence[str]) -> list[str]:
    for name in names:
        choose("feature set", name, FEATURE_SETS)
    return list(dict.fromkeys(names))
