"""Reading recordings as devices save them. Every function takes a path or an address."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from lsdata.audio.address import file_of, parse_address
from lsdata.audio.channels import are_unrelated, mixing_weights
from lsdata.audio.formats import AUDIO_SUFFIXES
from lsdata.audio.limits import LOWEST_RATE_HZ, MAX_DURATION_S, MAX_RATE_HZ
from lsdata.audio.opening import File, open_file, read_blocks, read_frames, refusing, spooled
from lsdata.audio.signal import MIN_RATE_HZ
from lsdata.errors import InputError, warn
from lsdata.files import StrPath

__all__ = [
    "AUDIO_SUFFIXES",
    "MAX_DURATION_S",
    "MAX_RATE_HZ",
    "audio_info",
    "load_audio",
    "load_channels",
    "open_audio",
]

UNRELATED_CHANNELS = (
    "the channels have little in common, as with a second microphone for the room, and are averaged, or the "
    "far quieter one is dropped. Choose one with --channel, or a `channel` column, counting from 0."
)
_COMPARED_S = 20
_EXACTLY_SEEKABLE = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")


class AudioInfo(NamedTuple):
    sr: int
    channels: int
    duration_s: float


class Sound:
    """An open recording at the rate `sr`. `sound[start:stop]` reads those samples, as `load_audio` would."""

    def __init__(self, path: Path, file: File, channel: int | None) -> None:
        self._path, self._file, self._channel = path, file, channel
        self.sr: int = file.samplerate
        if channel is None:
            self._weights = mixing_weights(read_blocks(path, file))

    def __len__(self) -> int:
        return self._file.frames

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, step = span.indices(len(self))
        if stop <= start:
            return np.empty(0)
        samples = _frames_at(self._path, self._file, start, stop - start)
        mono = samples @ self._weights if self._channel is None else samples[:, self._channel]
        return np.ascontiguousarray(mono[::step])


def audio_info(path: StrPath) -> AudioInfo:
    """The file's own rate, channels and duration, with the refusals that need no samples."""
    file, channel, _ = parse_address(path)
    state = os.stat(file) if os.path.isfile(file) else None
    info = _info(file, state and (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns))
    _check_channel(file, channel, info.channels)
    return info


# A phone recording has to be decoded to learn its length.
@lru_cache(maxsize=4096)
def _info(path: Path, _state: object) -> AudioInfo:
    with ExitStack() as stack:
        file = open_file(path, stack)
        return AudioInfo(file.samplerate, file.channels, file.frames / file.samplerate)


def load_channels(path: StrPath) -> tuple[np.ndarray, int]:
    """Every channel, shaped (samples, channels), and the sampling rate."""
    with ExitStack() as stack:
        file = _open(path, stack)
        return read_frames(file_of(path), file, file.frames), file.samplerate


def load_audio(path: StrPath, *, channel: int | None = None) -> tuple[np.ndarray, int]:
    """Read a recording as one channel. The format is told from the content, whatever the suffix.

    Parameters
    ----------
    path : str or path
        The file: WAV, FLAC, AIFF, OGG, MP3, M4A, WebM and others.
    channel : int, optional
        The channel to use, counting from 0. By default the channels are averaged, after dead ones are
        dropped and inverted ones turned round, with a warning if they have little in common.

    Returns
    -------
    y : numpy.ndarray
        The samples as float64, with full scale 1.
    sr : int
        The file's sampling rate in Hz. A file of 2 to 4 kHz is resampled to 4 kHz, with a warning.
    """
    file, chosen, warned = parse_address(path)
    samples, sr = load_channels(path)
    channel = _check_channel(file, chosen if channel is None else channel, samples.shape[1])
    if channel is not None:
        return np.ascontiguousarray(samples[:, channel]), sr
    if not warned and are_unrelated(samples[_compared(len(samples), sr)], sr):
        warn(f"{file}: {UNRELATED_CHANNELS}")
    return samples @ mixing_weights([samples]), sr


@contextmanager
def open_audio(path: StrPath, *, channel: int | None = None) -> Iterator[Sound]:
    """A recording of any length, to be read a slice at a time. The options are those of `load_audio`."""
    name, chosen, warned = parse_address(path)
    with ExitStack() as stack:
        file = _seekable(name, _open(path, stack), stack)
        channel = _check_channel(name, chosen if channel is None else channel, file.channels)
        sound = Sound(name, file, channel)
        if channel is None and not warned and _is_unrelated(name, file):
            warn(f"{name}: {UNRELATED_CHANNELS}")
        yield sound


def has_unrelated_channels(path: StrPath) -> bool:
    """Whether averaging the file's channels would mix different sounds."""
    with ExitStack() as stack:
        name = file_of(path)
        return _is_unrelated(name, _seekable(name, open_file(name, stack), stack))


def low_rate_loss(sr: int) -> str:
    return (
        f"at {sr} Hz there is no sound above {sr // 2} Hz, so fine crackles and high wheezes are blunted or "
        f"lost, and crackles seem wider. It is resampled to {MIN_RATE_HZ} Hz, which brings nothing back."
    )


def _compared(frames: int, sr: int) -> slice:
    start = max((frames - _COMPARED_S * sr) // 2, 0)
    return slice(start, min(start + _COMPARED_S * sr, frames))


def _is_unrelated(path: Path, file: File) -> bool:
    span = _compared(file.frames, file.samplerate)
    return are_unrelated(_frames_at(path, file, span.start, span.stop - span.start), file.samplerate)


def _frames_at(path: Path, file: File, start: int, count: int) -> np.ndarray:
    with refusing(path):
        file.seek(start)
    return read_frames(path, file, count)


def _check_channel(path: Path, channel: int | None, count: int) -> int | None:
    """The channel to take, or None to mix."""
    if channel is not None and not 0 <= channel < count:
        raise InputError(f"{path}: there is no channel {channel}. Choose from 0 to {count - 1}.")
    return 0 if count == 1 else channel


def _seekable(path: Path, file: File, stack: ExitStack) -> File:
    if file.subtype.startswith(_EXACTLY_SEEKABLE):
        return file
    return spooled(path, read_blocks(path, file), file.samplerate, file.channels, stack)


def _open(path: StrPath, stack: ExitStack) -> File:
    name, _, warned = parse_address(path)
    file = open_file(name, stack)
    if not LOWEST_RATE_HZ <= file.samplerate < MIN_RATE_HZ:
        return file
    if not warned:
        warn(f"{name}: {low_rate_loss(file.samplerate)}")
    return spooled(name, _resampled(name, file), MIN_RATE_HZ, file.channels, stack)


def _resampled(path: Path, file: File) -> Iterator[np.ndarray]:
    stream = soxr.ResampleStream(file.samplerate, MIN_RATE_HZ, file.channels, dtype="float64")
    offset = None
    for block in read_blocks(path, file):
        # The resampler would take an offset for a step at either end, and ring.
        offset = block.mean(axis=0) if offset is None else offset
        yield stream.resample_chunk(block - offset) + offset
    yield stream.resample_chunk(np.empty((0, file.channels)), last=True) + offset
