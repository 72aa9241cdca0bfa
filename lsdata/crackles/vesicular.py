"""Taking the vesicular sound out of each crackle's window (Yeğiner 2008, chapter 2).

Windows are shaped (crackles, WINDOW), at the thesis's rate, with the largest deflection at `CENTRE`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from lsdata.audio.signal import MIN_RATE_HZ, butterworth
from lsdata.errors import choose

RATE_HZ = 9600
# Twice the thesis's window: the outer quarters give the filter real sound to settle on.
WINDOW = 512
CENTRE = 224
MAX_DISTORTION = 0.06
# From the third percentile of the cumulative spectrum to the cut-off, both in Hz, highest power first.
# The thesis gives no coefficients; `eval/vesicular_filter.py --fit` prints these.
FITTED_CUTOFF = (-7.08605e-05, 0.0305047, -2.79548, 180.629)
FITTED_RANGE_HZ = (30.2, 246.2)
FITTED_PERCENTILE = 3

_ACQUISITION_HIGH_PASS_HZ = 80
_SPECTRUM_POINTS = 1024
_SAMPLES = np.arange(WINDOW)
_TAPER = np.sin(np.pi / 2 * np.minimum(np.minimum(_SAMPLES, _SAMPLES[::-1]) / 96, 1)) ** 2


class Filtered(NamedTuple):
    windows: np.ndarray
    cutoffs_hz: np.ndarray


def as_acquired(y: np.ndarray) -> np.ndarray:
    """A 4 kHz signal without the heart sounds and rubbing that the thesis's amplifier left out."""
    return butterworth(y, MIN_RATE_HZ, low_hz=_ACQUISITION_HIGH_PASS_HZ, order=6)


def cut_windows(y: np.ndarray, peaks_s: np.ndarray) -> np.ndarray:
    """A window around each time from a 4 kHz signal, with silence beyond its ends."""
    from scipy.signal import resample_poly

    before = 100
    at = np.round(peaks_s * MIN_RATE_HZ).astype(int)[:, None] + np.arange(-before, 130)
    coarse = np.where((at >= 0) & (at < len(y)), y[np.clip(at, 0, len(y) - 1)], 0)
    first = before * RATE_HZ // MIN_RATE_HZ - CENTRE
    fine = resample_poly(coarse, RATE_HZ, MIN_RATE_HZ, axis=1, window=("kaiser", 8.0))
    return fine[:, first : first + WINDOW]


def regions_of_interest(windows: np.ndarray) -> np.ndarray:
    """A mask from the second extremum before the central peak to the third after it."""
    rising = np.diff(windows, axis=1) > 0
    turns = np.pad(rising[:, 1:] != rising[:, :-1], ((0, 0), (1, 1)))
    peaks = np.where(turns, np.abs(_SAMPLES - CENTRE), WINDOW).argmin(axis=1)
    passed = np.cumsum(turns, axis=1)
    from_peak = passed - passed[np.arange(len(windows)), peaks][:, None]
    return (from_peak >= -2) & (from_peak - turns < 3)


def spectral_percentiles_hz(segments: np.ndarray, percents: np.ndarray) -> np.ndarray:
    """The frequencies below which these shares of each row's periodogram lie (equation 2.8)."""
    power = np.abs(fft.rfft(segments, _SPECTRUM_POINTS)) ** 2
    cumulative = np.cumsum(np.pad(power[:, 1:] + power[:, :-1], ((0, 0), (1, 0))), axis=1)
    frequencies_hz = fft.rfftfreq(_SPECTRUM_POINTS, 1 / RATE_HZ)
    rows = [np.interp(row[-1] * percents / 100, row, frequencies_hz) for row in cumulative]
    return np.reshape(rows, (len(segments), len(percents)))


def high_pass(windows: np.ndarray, cutoffs_hz: np.ndarray) -> np.ndarray:
    """A sixth-order Butterworth high-pass, forwards and backwards, with a cut-off for each window."""
    return _high_pass(fft.rfft(windows * _TAPER), cutoffs_hz)


def _high_pass(spectra: np.ndarray, cutoffs_hz: np.ndarray) -> np.ndarray:
    # The filter's squared magnitude, applied to the spectra: no design step, and all windows at once.
    warped = np.tan(np.pi * np.maximum(fft.rfftfreq(WINDOW), 1e-9)) ** 12
    corner = np.tan(np.pi * cutoffs_hz[:, None] / RATE_HZ) ** 12
    return fft.irfft(spectra * (warped / (warped + corner)), WINDOW)


def distortion(raw: np.ndarray, filtered: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """One minus the correlation of the rectified waveforms within each region (equation 2.5)."""
    first, second = (
        (part - part.mean(axis=1, where=regions, keepdims=True)) * regions
        for part in (np.abs(raw), np.abs(filtered))
    )
    scale = np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))
    return 1 - np.vecdot(first, second) / np.where(scale > 0, scale, np.inf)


def _scanned(windows: np.ndarray) -> Filtered:
    regions = regions_of_interest(windows)
    spectra = fft.rfft(windows * _TAPER)
    cutoffs_hz = np.zeros(len(windows))
    going = np.arange(len(windows))
    for candidates_hz in spectral_percentiles_hz(windows * regions, np.arange(1, 100)).T:
        tried = _high_pass(spectra[going], candidates_hz[going])
        going = going[distortion(windows[going], tried, regions[going]) < MAX_DISTORTION]
        if not len(going):
            break
        cutoffs_hz[going] = candidates_hz[going]
    return Filtered(_high_pass(spectra, cutoffs_hz), cutoffs_hz)


def cutoff_predictor_hz(windows: np.ndarray) -> np.ndarray:
    """What the fitted cut-off is a polynomial of."""
    regions = regions_of_interest(windows)
    return spectral_percentiles_hz(windows * regions, np.array([FITTED_PERCENTILE]))[:, 0]


def _fitted(windows: np.ndarray) -> Filtered:
    # A polynomial says nothing outside the range that it was fitted on.
    cutoffs_hz = np.polyval(FITTED_CUTOFF, np.clip(cutoff_predictor_hz(windows), *FITTED_RANGE_HZ))
    return Filtered(high_pass(windows, cutoffs_hz), cutoffs_hz)


def _wavelet(windows: np.ndarray) -> Filtered:
    import pywt

    levels = 5
    approximation, *details = pywt.wavedec(windows, "db3", level=levels)
    kept = pywt.waverec([np.zeros_like(approximation), *details], "db3")
    return Filtered(kept, np.full(len(windows), RATE_HZ / 2 ** (levels + 1)))


FILTERS: dict[str, Callable[[np.ndarray], Filtered]] = {
    "scanned": _scanned,
    "fitted": _fitted,
    "wavelet": _wavelet,
    "none": lambda windows: Filtered(windows, np.zeros(len(windows))),
}


def remove_vesicular(windows: np.ndarray, *, method: str = "scanned") -> Filtered:
    """Filter each window, and give the cut-off used.

    `scanned` raises the cut-off along the cumulative spectrum until the distortion would reach 6%,
    `fitted` predicts that cut-off with a polynomial, and `wavelet` drops the band below 150 Hz.
    """
    return choose("vesicular filter", method, FILTERS)(windows)
