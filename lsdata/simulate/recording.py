"""A simulated chest recording, with every phase, crackle and wheeze in it known."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lsdata.audio.signal import resample
from lsdata.simulate.crackles import add_at, kiyokawa
from lsdata.simulate.noise import breath_noise

# (IDW, 2CD) in ms, as the American Thoracic Society gives them.
FINE = (0.7, 5.0)
COARSE = (1.5, 10.0)
# Crackles are drawn at this rate and then resampled, so that low rates do not alias them.
_CRACKLE_RATE_HZ = 48_000


@dataclass(frozen=True)
class Subject:
    """How one person sounds. The shares are the chance that a breath has crackles or a wheeze."""

    breath_corner_hz: float = 220.0
    rate_bpm: float = 20.0
    expiration_level: float = 0.45
    gain: float = 0.02
    crackle_share: float = 0.0
    crackle_types: Sequence[tuple[float, float]] = (FINE,)
    crackles_per_breath: float = 8.0
    crackle_level: float = 6.0
    width_spread: float = 0.06
    wheeze_share: float = 0.0
    wheeze_hz: float = 400.0

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Subject":
        """A healthy subject with their own spectrum, rate and gain."""
        return cls(
            breath_corner_hz=rng.uniform(170, 320),
            rate_bpm=rng.uniform(14, 28),
            expiration_level=rng.uniform(0.3, 0.6),
            gain=10 ** rng.uniform(-2.5, -1.5),
            wheeze_hz=rng.uniform(250, 600),
        )


class Recording(NamedTuple):
    """The sound, and tables with `start_s` and `end_s` of all that is in it.

    `phases` and `breaths` have a `label`; `crackles` has `idw_ms`, `two_cd_ms` and `type`, an index into
    the subject's types; `wheezes` has `frequency_hz`.
    """

    y: np.ndarray
    sr: int
    phases: pd.DataFrame
    breaths: pd.DataFrame
    crackles: pd.DataFrame
    wheezes: pd.DataFrame


def simulate_recording(
    rng: np.random.Generator, subject: Subject, *, sr: int = 8000, duration_s: float = 10.0
) -> Recording:
    t = np.arange(round(duration_s * sr)) / sr
    corner_hz = subject.breath_corner_hz
    sounds = {
        "inspiration": breath_noise(rng, len(t), sr=sr, high_hz=corner_hz, order=3),
        "expiration": subject.expiration_level * breath_noise(rng, len(t), sr=sr, high_hz=0.7 * corner_hz),
    }
    y = 0.06 * breath_noise(rng, len(t), sr=sr, low_hz=30, high_hz=120, order=2)
    y += 0.004 * breath_noise(rng, len(t), sr=sr, low_hz=30, high_hz=1500, order=2)
    phases, breaths, crackles, wheezes = [], [], [], []
    start = rng.uniform(0.1, 0.5)
    while start < duration_s:
        period = 60 / subject.rate_bpm * rng.uniform(0.92, 1.08)
        turn, end = start + 0.36 * period, start + 0.82 * period
        for label, first, last, skew in (("inspiration", start, turn, 1.2), ("expiration", turn, end, 0.6)):
            y += sounds[label] * _arch(t, first, last, skew)
            if first + 0.2 < duration_s:
                phases.append((first, min(last, duration_s), label))
        if end <= duration_s:
            crackly, wheezy = rng.random(2) < [subject.crackle_share, subject.wheeze_share]
            breaths.append((start, end, ("normal", "crackle", "wheeze", "both")[crackly + 2 * wheezy]))
            if crackly:
                crackles += _draw_crackles(rng, subject, start + 0.2 * (turn - start), turn - 0.03)
            if wheezy:
                first = turn + rng.uniform(0.05, 0.2) * (end - turn)
                last = end - rng.uniform(0.1, 0.4) * (end - turn)
                pitch_hz = subject.wheeze_hz * rng.uniform(0.95, 1.05)
                glide_hz = pitch_hz * (1 - 0.08 * ((t - first) / (last - first) - 0.5))
                angle = 2 * np.pi * np.cumsum(glide_hz) / sr
                y += (
                    rng.uniform(0.4, 1.0)
                    * _arch(t, first, last, 1)
                    * (np.sin(angle) + 0.2 * np.sin(2 * angle))
                )
                wheezes.append((first, last, pitch_hz))
        start += period
    fine = np.zeros(round(duration_s * _CRACKLE_RATE_HZ))
    for onset, _, idw_ms, two_cd_ms, _ in crackles:
        wave = kiyokawa(idw_ms, two_cd_ms, sr=_CRACKLE_RATE_HZ)
        add_at(fine, subject.crackle_level * rng.uniform(0.7, 1.4) * wave, round(onset * _CRACKLE_RATE_HZ))
    add_at(y, resample(fine, _CRACKLE_RATE_HZ, sr), 0)
    span = ["start_s", "end_s"]
    return Recording(
        subject.gain * y,
        sr,
        pd.DataFrame(phases, columns=[*span, "label"]),
        pd.DataFrame(breaths, columns=[*span, "label"]),
        pd.DataFrame(crackles, columns=[*span, "idw_ms", "two_cd_ms", "type"]),
        pd.DataFrame(wheezes, columns=[*span, "frequency_hz"]),
    )


def _arch(t: np.ndarray, start: float, end: float, skew: float) -> np.ndarray:
    """From 0 up to 1 and back; a skew below 1 peaks early."""
    return np.sqrt(np.abs(np.sin(np.pi * np.clip((t - start) / (end - start), 0, 1) ** skew)))


def _draw_crackles(
    rng: np.random.Generator, subject: Subject, start: float, end: float
) -> list[tuple[float, float, float, float, int]]:
    slots = np.arange(start, end, 0.03)
    count = min(max(rng.poisson(subject.crackles_per_breath), 1), len(slots))
    rows = []
    for onset in np.sort(rng.choice(slots, count, replace=False)) + rng.uniform(0, 0.01, count):
        kind = int(rng.integers(len(subject.crackle_types)))
        idw_ms, two_cd_ms = subject.crackle_types[kind] * np.exp(
            subject.width_spread * rng.standard_normal(2)
        )
        rows.append((onset, onset + two_cd_ms / 1000, idw_ms, two_cd_ms, kind))
    return rows
