"""A cache on disk, keyed by content, that any number of processes can share."""

import os
import zipfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from lsdata.errors import naming
from lsdata.files import atomic_file, file_digest, text_digest

_PACKAGE = Path(__file__).parents[1]


def cache_folder() -> Path:
    """`LSDATA_CACHE`, or `lsdata` in the user's cache folder. It is always safe to delete."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lsdata")
    return Path(os.environ.get("LSDATA_CACHE") or default).absolute()


@cache
def code_version(*parts: str) -> str:
    """A hash of these files or folders of lsdata's source, so that an edit retires what they made."""
    places = [_PACKAGE / part for part in parts]
    sources = [path for place in places for path in (sorted(place.rglob("*.py")) or [place])]
    return text_digest([file_digest(path) for path in sources])


def cache_path(*key: object) -> Path:
    """Where the arrays that `key` identifies are kept."""
    digest = text_digest(*key)
    return cache_folder() / digest[:2] / f"{digest}.npz"


def checkpoint_path(*key: object) -> Path:
    """Where the training run that `key` identifies keeps its last epoch."""
    return cache_folder() / "checkpoints" / f"{text_digest(code_version('nets'), *key)}.safetensors"


def cached_arrays(path: Path, compute: Callable[[], Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The arrays stored at `path`; computed and stored first if they are missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        arrays = dict(compute())
    with naming("the cache (LSDATA_CACHE)"), atomic_file(path) as temporary:
        np.savez(temporary, allow_pickle=False, **arrays)
    return arrays
