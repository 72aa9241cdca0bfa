"""The separators by name."""

import inspect
import re
import uuid
from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name

import numpy as np

from lsdata.errors import InputError, choose

# The front end that separates nothing.
RAW = "raw"

# (y, sr) -> the crackle part. `y` is one block of a recording, with zero mean and an RMS of 0.16.
Separate = Callable[[np.ndarray, float], np.ndarray]

_BUILT_IN = {
    "iem-fd": "iem_fd:iem_fd",
    "wt-fd": "wavelets:wt_fd",
    "wtst-nst": "wavelets:wtst_nst",
    "emd-fd": "emd_fd:emd_fd",
    "crackle-net": "network:crackle_net",
    "highpass": "controls:highpass",
    "hpss": "controls:hpss",
}
_registered: dict[str, tuple[Separate, str]] = {}


def separators() -> list[str]:
    return [*_BUILT_IN, *_registered]


def register_separator(name: str, function: Separate) -> None:
    """Make `function(y, sr) -> crackles` a separator and a front end, in this process and its workers.

    It gets one block of a recording at a time, with zero mean and an RMS of 0.16, and returns an
    array as long. Gain, silence, long input and the breath part are handled for it.

    >>> import lsdata
    >>> register_separator("loud-samples", lambda y, sr: y * (abs(y) > 0.4))
    >>> lsdata.separate([0, 0, 0, 0, 9, 0, 0, 0, 0], sr=8000, method="loud-samples").crackles.round().tolist()
    [..., 8.0, ...]
    """
    if name in (RAW, *_BUILT_IN) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"'{name}' cannot name a separator. Use a new name of letters, digits and hyphens.")
    if not callable(function):
        raise InputError(f"the separator '{name}' is not a function. Pass one that takes (y, sr).")
    rate = inspect.signature(function).parameters.get("sr")
    if rate and rate.kind is rate.KEYWORD_ONLY:
        function = partial(_with_keyword_rate, function)
    _registered[name] = function, uuid.uuid4().hex


def separator_function(name: str) -> Separate:
    if name in _registered:
        return _registered[name][0]
    choose("separator", name, dict.fromkeys(separators()))
    return _built_in(name)


def cache_key(name: str) -> str:
    """Nothing tells whether a user's function has changed, so each registration has a key of its own."""
    return _registered[name][1] if name in _registered else name


@cache
def _built_in(name: str) -> Separate:
    return resolve_name(f"{__package__}.{_BUILT_IN[name]}")


def _with_keyword_rate(function: Callable[..., np.ndarray], y: np.ndarray, sr: float) -> np.ndarray:
    return function(y, sr=sr)
