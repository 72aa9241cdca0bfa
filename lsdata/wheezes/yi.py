"""The wheeze detector of Yi (2004, chapter 6): a tall, narrow peak in an autoregressive spectrum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lsdata.audio.signal import runs
from lsdata.wheezes.table import RATE_HZ, Wheeze

FRAME_S, SHIFT_S = 0.3, 0.15
# Her order of 100, at the 22,050 Hz of her recordings, is a memory of 4.5 ms.
ORDER = round(100 * RATE_HZ / 22_050)
_FRAME = round(FRAME_S * RATE_HZ)
# A peak's height is a share of the energy per bin, so the grid is part of the thresholds.
# The frequencies that she prints lie on this one, with steps of 1 / 300 ms.
FREQUENCIES_HZ = np.fft.rfftfreq(_FRAME, 1 / RATE_HZ)
_BAND = FREQUENCIES_HZ >= 100
_MIN_HEIGHT, _MIN_LONE_HEIGHT = 0.04, 0.05
_MAX_WIDTH_HZ, _FOOT = 160, 0.05
_FRAMES_AT_ONCE = 1000


def yi_wheezes(y: np.ndarray) -> list[Wheeze]:
    """Each run of frames with a wheeze peak is one wheeze. `y` is at `RATE_HZ`."""
    if len(y) < _FRAME:
        return []
    frames = sliding_window_view(y, _FRAME)[:: round(SHIFT_S * RATE_HZ)]
    found = np.array(
        [
            wheeze_peak(spectrum)
            for first in range(0, len(frames), _FRAMES_AT_ONCE)
            for spectrum in autoregressive_spectra(frames[first : first + _FRAMES_AT_ONCE])
        ]
    )
    wheezes = []
    for first, stop in runs(~np.isnan(found[:, 0])):
        onsets_s = np.arange(first, stop) * SHIFT_S
        wheezes.append(
            Wheeze(onsets_s[0], onsets_s[-1] + FRAME_S, onsets_s + FRAME_S / 2, *found[first:stop].T)
        )
    return wheezes


def autoregressive_spectra(frames: np.ndarray) -> np.ndarray:
    """The Yule-Walker spectrum of each row at `FREQUENCIES_HZ`, up to a factor."""
    centred = frames - frames.mean(axis=1, keepdims=True)
    lags = fft.irfft(np.abs(fft.rfft(centred, 2 * _FRAME)) ** 2)[:, : ORDER + 1]
    # A silent frame gets a flat spectrum, in place of a singular matrix.
    lags[:, 0] += 1e-12
    toeplitz = lags[:, np.abs(np.subtract.outer(np.arange(ORDER), np.arange(ORDER)))]
    predictor = np.linalg.solve(toeplitz, lags[:, 1:, None])[..., 0]
    return 1 / np.abs(fft.rfft(np.column_stack([np.ones(len(frames)), -predictor]), _FRAME)) ** 2


def wheeze_peak(spectrum: np.ndarray) -> tuple[float, float]:
    """Frequency and percentage of the energy of the tallest peak that passes her three tests, or NaN."""
    height = spectrum / spectrum[_BAND].sum()
    peaks = 1 + np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]) & _BAND[1:-1])
    tall = peaks[height[peaks] > (_MIN_LONE_HEIGHT if len(peaks) == 1 else _MIN_HEIGHT)]
    for peak in tall[np.argsort(-height[tall])]:
        feet = np.flatnonzero(height <= _FOOT * height[peak])
        low, high = feet[feet < peak].max(initial=0), feet[feet > peak].min(initial=len(height) - 1)
        if FREQUENCIES_HZ[high] - FREQUENCIES_HZ[low] < _MAX_WIDTH_HZ:
            return FREQUENCIES_HZ[peak], 100 * height[low : high + 1].sum() / height.sum()
    return np.nan, np.nan
