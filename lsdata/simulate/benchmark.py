"""The benchmark of Pal and Barney, regenerated: ten known crackles in breath noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsdata.audio.signal import as_signal, resample, standardise
from lsdata.errors import InputError, choose
from lsdata.simulate.crackles import add_at, kiyokawa
from lsdata.simulate.noise import autoregressive_noise, breath_noise, fit_autoregression

RATE_HZ = 44_100
LENGTH = 32_768
CRACKLES = 10
# IDW and 2CD in ms, and the published threshold SNR in dB.
CASES = {
    "AF": (0.7, 5.0, -1),
    "HF": (0.5, 3.3, -1),
    "CF": (0.9, 6.0, -1),
    "AC": (1.5, 10.0, 1),
    "HC": (1.0, 5.1, 1),
    "CC": (1.25, 9.5, 1),
}
OWN, CRACKLE_FREE = "own", "none"
# Part of every seed here, and of no seed that crackle-net trains on.
_STREAM = 801

Sound = tuple[np.ndarray, float]


class Trial(NamedTuple):
    """`y` is `crackles` plus noise. `spans` has each crackle's first and last + 1 sample."""

    case: str
    snr_db: float
    number: int
    y: np.ndarray
    crackles: np.ndarray
    spans: np.ndarray
    sr: int = RATE_HZ

    @property
    def peaks(self) -> np.ndarray:
        """The sample of each crackle's largest deflection."""
        return np.array([a + np.abs(self.crackles[a:b]).argmax() for a, b in self.spans], dtype=int)


@dataclass(frozen=True)
class Benchmark:
    """A seeded set of `Trial`s, each 32,768 samples at 44.1 kHz. Iterate over it.

    A trial's number fixes its noise, so cases and SNRs are compared on the same noise.

    Parameters
    ----------
    cases : sequence of str, default AF, HF, CF, AC, HC and CC
        Any of those; `none`, which has no crackles; and `own`, which cycles through `waveforms`.
    snrs_db : sequence of float, default None
        In dB. None puts each case at its published threshold SNR, and `own` at 0 dB.
    trials : int, default 501
        Signals for each case and SNR.
    noise : {"breath", "white"}, default "breath"
        The noise, unless `breath` or `backgrounds` gives it.
    seed : int, default 0
        Fixes the noise of all trials.
    waveforms : sequence of (y, sr), default ()
        Your own crackles for the case `own`, each at most 74 ms long.
    breath : (y, sr), default None
        A recording of breath to fit AR(10) noise to.
    backgrounds : sequence of (y, sr), default ()
        Real sound to cut the noise from, each at least 0.75 s long.

    Examples
    --------
    >>> [(trial.case, trial.snr_db) for trial in Benchmark(cases=["AF", "CC"], trials=1)]
    [('AF', -1.0), ('CC', 1.0)]
    """

    cases: Sequence[str] = tuple(CASES)
    snrs_db: Sequence[float] | None = None
    trials: int = 501
    noise: str = "breath"
    seed: int = 0
    waveforms: Sequence[Sound] = field(default=(), repr=False)
    breath: Sound | None = field(default=None, repr=False)
    backgrounds: Sequence[Sound] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for case in self.cases:
            choose("benchmark case", case, dict.fromkeys([*CASES, CRACKLE_FREE, OWN]))
        choose("noise", self.noise, dict.fromkeys(["breath", "white"]))
        if self.trials < 1 or self.seed < 0 or not self.conditions:
            raise InputError("the benchmark needs one or more trials, cases and SNRs, and a seed from 0.")
        if self.snrs_db is not None and not (np.abs(self.snrs_db) <= 100).all():
            raise InputError("an SNR is out of range. Give values from -100 to 100 dB.")
        if OWN in self.cases and not self.waveforms:
            raise InputError(f"the case '{OWN}' needs crackle waveforms. Give them with --crackles.")
        if (self.noise != "breath") + (self.breath is not None) + bool(self.backgrounds) > 1:
            raise InputError("there is one noise to a run. Give only one of --noise, --breath, --background.")
        if any(len(y) / sr < LENGTH / RATE_HZ for y, sr in self.backgrounds):
            raise InputError(f"a background is under {LENGTH / RATE_HZ:.3f} s. Give longer stretches.")

    @property
    def conditions(self) -> list[tuple[str, float]]:
        """Each (case, SNR). The crackle-free case has no SNR."""
        pairs: list[tuple[str, float]] = []
        for case in dict.fromkeys(self.cases):
            own = [CASES[case][2] if case in CASES else 0] if self.snrs_db is None else self.snrs_db
            pairs += [
                (case, float(snr)) for snr in ([np.nan] if case == CRACKLE_FREE else dict.fromkeys(own))
            ]
        return pairs

    def __len__(self) -> int:
        return self.trials * len(self.conditions)

    def __iter__(self) -> Iterator[Trial]:
        for number in range(self.trials):
            yield from self.numbered(number)

    def numbered(self, number: int) -> Iterator[Trial]:
        """One trial of every case and SNR.

        Parameters
        ----------
        number : int
            Which trial, from 0.
        """
        noise = self._noise(np.random.default_rng([self.seed, _STREAM, number, _STREAM]))
        noise /= np.sqrt(np.mean(noise**2)) or 1
        for case, snr_db in self.conditions:
            crackles, spans, rms = self._references[case]
            level = 0.1 if case == CRACKLE_FREE else rms / 10 ** (snr_db / 20)
            yield Trial(case, snr_db, number, crackles + level * noise, crackles, spans)

    def _noise(self, rng: np.random.Generator) -> np.ndarray:
        if self.backgrounds:
            y, sr = self.backgrounds[int(rng.integers(len(self.backgrounds)))]
            sound = np.pad(resample(standardise(as_signal(y, sr)), sr, RATE_HZ), (0, 1), "edge")
            sound = sound[rng.integers(len(sound) - LENGTH + 1) :][:LENGTH]
            return sound - sound.mean()
        if self.breath is not None:
            # At the recording's own rate, since ten poles cannot also describe an empty band above it.
            sr = self.breath[1]
            return resample(autoregressive_noise(rng, round(sr), sr=sr, poles=self._poles), sr, RATE_HZ)[
                -LENGTH:
            ]
        return rng.standard_normal(LENGTH) if self.noise == "white" else breath_noise(rng, LENGTH, sr=RATE_HZ)

    @cached_property
    def _poles(self) -> np.ndarray:
        assert self.breath is not None
        return fit_autoregression(as_signal(*self.breath))

    @cached_property
    def _references(self) -> dict[str, tuple[np.ndarray, np.ndarray, float]]:
        references = {}
        for case in self.cases:
            waves = [crackle_waveform(*sound) for sound in self.waveforms] if case == OWN else []
            waves += [kiyokawa(*CASES[case][:2], sr=RATE_HZ)] if case in CASES else []
            crackles, spans = np.zeros(LENGTH), []
            for slot in range(CRACKLES if waves else 0):
                wave = waves[slot % len(waves)]
                start = round((slot + 0.5) * LENGTH / CRACKLES - len(wave) / 2)
                add_at(crackles, wave, start)
                spans.append((start, start + len(wave)))
            crackles.flags.writeable = False
            references[case] = (
                crackles,
                np.array(spans, dtype=int).reshape(-1, 2),
                np.sqrt(np.mean(crackles**2)),
            )
        return references


def crackle_waveform(y: np.ndarray, sr: float) -> np.ndarray:
    """One of the user's crackles at the benchmark's rate, with unit peak."""
    wave = np.trim_zeros(as_signal(y, sr))
    if not 0 < len(wave) / sr <= LENGTH / RATE_HZ / CRACKLES:
        raise InputError("a crackle waveform is silent or over 74 ms long. Give one crackle to a file.")
    wave = resample(wave, sr, RATE_HZ)
    return wave / np.abs(wave).max()
