"""The envelope method of Yi (2004, section 3.6): breathing regions, rate and phase onsets."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

# SciPy loads `signal` on first use. That takes a second, which the default detectors can do without.
import scipy
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d, uniform_filter1d

from lsdata.audio.signal import as_signal, runs
from lsdata.breathing.presence import swells
from lsdata.breathing.spectrum import RATE_HZ, at_working_rate, mel_power
from lsdata.breathing.table import PHASES, Phase

# Yi's two decimations end at 183.75 Hz; these end at 181.8 Hz.
_FIRST_STEP = 11
_ENVELOPE_HZ = RATE_HZ / _FIRST_STEP / 2
_SHORT_WINDOW = round(0.05 * _ENVELOPE_HZ)
_ONSET_OFFSET_S = 0.1
# Her baseline is a fixed amplitude. Ours lies this share of the way from the quiet level to the loud.
_BASELINE_SHARE = 0.1


class _Envelopes(NamedTuple):
    """Yi's p[n], y[n] and w."""

    rough: np.ndarray
    smooth: np.ndarray
    window: int


def breathing_regions(y: ArrayLike, *, sr: float) -> pd.DataFrame:
    """Cut a recording into stretches with and without breathing (Yi 2004, sections 3.6.2 and 3.6.3).

    Returns `start_s`, `end_s`, `breathing`, and `rate_bpm`: half the stretch's valid envelope peaks a
    minute. That suits the trachea, where both phases are loud; over the chest it often halves the rate.

    >>> breathing_regions(np.zeros(8000), sr=4000).to_numpy().tolist()
    [[0.0, 2.0, False, nan]]
    """
    signal = as_signal(y, sr)
    duration_s, working = len(signal) / sr, at_working_rate(signal, sr)
    rows, reached_s = [], 0.0
    if swells(mel_power(working)):
        envelopes = _envelopes(working)
        for start, stop in _regions(envelopes):
            start_s = start / _ENVELOPE_HZ
            end_s = duration_s if stop == len(envelopes.rough) else stop / _ENVELOPE_HZ
            cycles = len(_valid_peaks(envelopes, start, stop)) / 2
            rows.append((reached_s, start_s, False, np.nan))
            rows.append((start_s, end_s, True, 60 * cycles / (end_s - start_s) if cycles else np.nan))
            reached_s = end_s
    rows.append((reached_s, duration_s, False, np.nan))
    columns = ["start_s", "end_s", "breathing", "rate_bpm"]
    return pd.DataFrame([row for row in rows if row[1] > row[0]], columns=columns)


def yi_phases(y: np.ndarray) -> list[Phase]:
    """The segments between onsets of a signal at the working rate.

    Yi leaves them unnamed. Here they alternate, and the louder half of a region's are the inspirations.
    """
    envelopes = _envelopes(y)
    phases: list[Phase] = []
    for start, stop in _regions(envelopes):
        peaks = _valid_peaks(envelopes, start, stop)
        if not len(peaks):
            continue
        troughs = np.array([a + np.argmin(envelopes.smooth[a:b]) for a, b in pairwise(peaks)])
        onsets_s = np.minimum(troughs / _ENVELOPE_HZ + _ONSET_OFFSET_S, stop / _ENVELOPE_HZ)
        heights = envelopes.smooth[peaks]
        first = int(len(peaks) > 1 and heights[1::2].mean() > heights[::2].mean())
        edges_s = [start / _ENVELOPE_HZ, *onsets_s, stop / _ENVELOPE_HZ]
        phases += [(a, b, PHASES[k % 2]) for k, (a, b) in enumerate(pairwise(edges_s), first)]
    return phases


def _envelopes(y: np.ndarray) -> _Envelopes:
    taps = scipy.signal.firwin(RATE_HZ // 12, 100, window="blackman", pass_zero=False, fs=RATE_HZ)
    magnitude = _block_means(np.abs(scipy.signal.oaconvolve(y, taps, mode="same")), _FIRST_STEP)
    rough = _block_means(_without_spikes(_without_spikes(magnitude)), 2)
    lightly = _hamming_smoothed(rough, _SHORT_WINDOW)
    widest_lobe = np.diff(runs(lightly > lightly.mean())).max(initial=0)
    window = int(np.ceil(widest_lobe / 2)) + 2
    return _Envelopes(rough, _hamming_smoothed(_hamming_smoothed(lightly, window), window), window)


def _block_means(values: np.ndarray, size: int) -> np.ndarray:
    return values[: len(values) // size * size].reshape(-1, size).mean(axis=1)


def _without_spikes(magnitude: np.ndarray) -> np.ndarray:
    size = round(0.5 * RATE_HZ / _FIRST_STEP)
    whole = len(magnitude) // size * size
    medians = np.median(magnitude[:whole].reshape(-1, size), axis=1)
    if whole < len(magnitude):
        medians = np.append(medians, np.median(magnitude[whole:]))
    return np.where(magnitude > 5 * np.repeat(medians, size)[: len(magnitude)], 0, magnitude)


def _hamming_smoothed(values: np.ndarray, length: int) -> np.ndarray:
    window = np.hamming(length)
    return convolve1d(values, window / window.sum(), mode="constant")


def _regions(envelopes: _Envelopes) -> np.ndarray:
    rough, size = envelopes.rough, 3 * envelopes.window
    quiet, loud = np.quantile(envelopes.smooth, [0.05, 0.95])
    starts = np.arange(0, len(rough), size)
    means = np.add.reduceat(rough, starts) / np.diff(starts, append=len(rough))
    return np.minimum(runs(means > quiet + _BASELINE_SHARE * (loud - quiet)) * size, len(rough))


def _valid_peaks(envelopes: _Envelopes, start: int, stop: int) -> np.ndarray:
    smooth, mean = envelopes.smooth[start:stop], envelopes.rough.mean()
    local = uniform_filter1d(envelopes.rough[start:stop], _SHORT_WINDOW)
    peaks = scipy.signal.find_peaks(smooth)[0]
    troughs = np.append(scipy.signal.find_peaks(-smooth)[0], len(smooth) - 1)
    following = troughs[np.searchsorted(troughs, peaks)]
    valid = (smooth[following] < 0.9 * smooth[peaks]) & (local[following] < mean) & (local[peaks] > mean / 2)
    return start + peaks[valid]
