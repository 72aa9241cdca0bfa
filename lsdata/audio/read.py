"""Reading recordings as devices save them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from lsdata.audio.containers import FFMPEG_FORMATS, decode_with_ffmpeg, truncated, with_true_length
from lsdata.errors import InputError
from lsdata.files import StrPath

MAX_DURATION_S = 12 * 3600
MAX_CHANNELS = 32
MAX_RATE_HZ = 384_000
MAX_SAMPLES = 2**30

_PROPRIETARY = {".zsa": "Littmann StethAssist", ".e4k": "Littmann 4000"}
# In order of preference, where one recording is there in two formats.
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".aiff", ".aif", ".aifc", ".w64", ".rf64", ".caf", ".au"),
    *(".ogg", ".oga", ".opus", ".mp3", *FFMPEG_FORMATS, *_PROPRIETARY),
)


class AudioInfo(NamedTuple):
    sr: int
    channels: int
    duration_s: float


def audio_info(path: StrPath) -> AudioInfo:
    """Rate, channels and duration from the header, with the refusals that need no samples."""
    with _open(Path(path)) as file:
        return AudioInfo(file.samplerate, file.channels, file.frames / file.samplerate)


def load_channels(path: StrPath) -> tuple[np.ndarray, int]:
    """Every channel, shaped (samples, channels), and the sampling rate."""
    with _open(Path(path)) as file:
        samples = file.read(file.frames, dtype="float64", always_2d=True)
        # An MP3 header may hold only an estimate of the length.
        if len(samples) < file.frames * (0.9 if file.format == "MP3" else 1):
            raise truncated(Path(path))
        if not np.isfinite(samples).all():
            raise InputError(f"{path}: some samples are NaN or infinite. Export the recording again.")
        return samples, file.samplerate


def load_audio(path: StrPath, *, channel: int | None = None) -> tuple[np.ndarray, int]:
    """Read a recording as mono float64 with full scale 1, at its own sampling rate.

    Channels are averaged, after dead ones are dropped and inverted ones turned round.
    `channel` picks one instead, counting from 0. Returns `(y, sr)`.
    """
    samples, sr = load_channels(path)
    count = samples.shape[1]
    if channel is None:
        return (samples[:, 0] if count == 1 else _mix(samples)), sr
    if not 0 <= channel < count:
        raise InputError(f"{path}: there is no channel {channel}. Choose from 0 to {count - 1}.")
    return np.ascontiguousarray(samples[:, channel]), sr


def _mix(samples: np.ndarray) -> np.ndarray:
    level = samples.std(axis=0)
    # Dead means 30 dB below the loudest channel.
    live = np.flatnonzero(level >= 0.03 * level.max())
    first = samples[:, live[0]] - samples[:, live[0]].mean()
    weights = np.zeros(samples.shape[1])
    for channel in live:
        covariance = first @ samples[:, channel] / len(first)
        weights[channel] = -1 if covariance < -0.5 * level[live[0]] * level[channel] else 1
    return samples @ (weights / len(live))


@contextmanager
def _open(path: Path) -> Iterator[soundfile.SoundFile]:
    suffix = path.suffix.lower()
    if not os.path.isfile(path):
        cause = "this is a folder, not a recording" if os.path.isdir(path) else "no such file"
        raise InputError(f"{path}: {cause}. Check the path.")
    if suffix in _PROPRIETARY:
        raise InputError(
            f"{path}: {_PROPRIETARY[suffix]} files are proprietary. Export as WAV with the maker's software."
        )
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy it from the device again.")
    try:
        source = (
            decode_with_ffmpeg(path, MAX_DURATION_S + 1, 4 * MAX_SAMPLES + 4096)
            if suffix in FFMPEG_FORMATS
            else with_true_length(path)
        )
        name = os.fsencode(source) if isinstance(source, Path) and os.name == "posix" else source
        with soundfile.SoundFile(name) as file:
            _check_limits(path, file)
            yield file
    except (soundfile.LibsndfileError, OSError, TypeError) as error:
        cause = getattr(error, "error_string", None) or getattr(error, "strerror", None) or str(error)
        raise InputError(
            f"{path}: not readable as audio; it is damaged, truncated or in a format of its own "
            f"({cause.rstrip('.')}). Export it again as WAV or FLAC."
        ) from None


def _check_limits(path: Path, file: soundfile.SoundFile) -> None:
    if file.frames == 0:
        raise InputError(f"{path}: the recording is empty: it has no samples. Copy it from the device again.")
    for what, value, limit, remedy in (
        ("channels", file.channels, MAX_CHANNELS, "Export fewer channels"),
        ("Hz", file.samplerate, MAX_RATE_HZ, "Resample it"),
        ("seconds", file.frames // file.samplerate, MAX_DURATION_S, "Split it"),
        ("samples", file.frames * file.channels, MAX_SAMPLES, "Split or resample it"),
    ):
        if value > limit:
            raise InputError(f"{path}: {value:,} {what} is over the limit of {limit:,}. {remedy}.")
