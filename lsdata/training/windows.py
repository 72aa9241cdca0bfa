"""Events as a user's network takes them: waveforms or log-mel, channels first, at one length."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lsdata.augment import Augment
from lsdata.errors import InputError
from lsdata.extraction.frames import register_frames
from lsdata.features import RATE_HZ
from lsdata.features.spectral import HOP_S, decibels
from lsdata.features.spectrogram import event_log_mels, event_waveforms
from lsdata.learn.spectrograms import Spectrograms

InputName = Literal["waveform", "log-mel"]


class Input(NamedTuple):
    product: str
    steps_per_s: float
    silence: float

    def steps(self, duration_s: float) -> int:
        return max(round(duration_s * self.steps_per_s), 1)


# The colon keeps these apart from any name that a user can register.
INPUTS = {
    "waveform": Input(register_frames("frames:waveform", event_waveforms), RATE_HZ, 0.0),
    "log-mel": Input(
        register_frames("frames:log-mel", event_log_mels), 1 / HOP_S, float(decibels(np.zeros(())))
    ),
}


def read_window(
    events: Spectrograms, row: int, steps: int, place: float, fill: float | None = None
) -> np.ndarray:
    """`steps` of one event, shaped (channels, samples) or (channels, bands, frames).

    `place` runs from 0, the start of a longer event, to 1, its end. A shorter one is followed by `fill`,
    or else starts again.
    """
    length, (_, bands, channels) = int(events.lengths[row]), events.shape
    taken = min(length, steps)
    first = int(events.starts[row]) + round(place * (length - taken))
    stored = np.empty((taken, bands, channels), np.float16)
    # Read and not mapped, since mapped pages would count towards the memory of every worker.
    with open(events.pack, "rb", buffering=0) as file:
        file.seek(first * stored[0].nbytes)
        if file.readinto(stored.data) != stored.nbytes:
            raise FileNotFoundError(f"{events.pack} is cut short")
    x = np.empty((channels, bands, steps), np.float32)
    x[..., :taken] = stored.T
    if fill is not None:
        x[..., taken:] = fill
    else:
        for start in range(taken, steps, taken):
            x[..., start : start + taken] = x[..., : min(taken, steps - start)]
    return x[:, 0] if bands == 1 else x


def augmentations(augment: Augment | Sequence[Augment] | None) -> tuple[Augment, ...]:
    listed = () if augment is None else tuple(augment) if isinstance(augment, list | tuple) else (augment,)
    if not all(map(callable, listed)):
        raise InputError(f"augment is {augment!r:.80}. Give functions of (x, rng), as in lsdata.augment.")
    return listed


def augmented(x: np.ndarray, functions: Sequence[Augment], rng: np.random.Generator) -> np.ndarray:
    for function in functions:
        x = np.ascontiguousarray(function(x, rng), dtype=np.float32)
    return x
