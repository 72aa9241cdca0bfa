"""The adaptive-threshold crackle detector of Yi (2004), section 5.6."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import firwin, oaconvolve

from lsdata.audio.signal import runs
from lsdata.crackles.widths import measured_at

BAND_HZ = (100, 2500)
THRESHOLD = 2.8
# Under this share of the largest value, the envelope is the rounding error of digital silence.
_FLOOR = 1e-7


def detect(y: np.ndarray, sr: float) -> np.ndarray:
    edges_hz = [edge for edge in BAND_HZ if edge < sr / 2]
    taps = firwin(_odd(sr / 12), edges_hz, window="blackman", pass_zero=False, fs=sr)
    band = oaconvolve(y, taps, "same")
    size, window = np.abs(band), np.hamming(_odd(0.007 * sr))
    envelope = oaconvolve(size, window / window.sum(), "same")
    threshold = THRESHOLD * uniform_filter1d(envelope, _odd(0.04 * sr))
    middles = runs((envelope > threshold) & (envelope > _FLOOR * envelope.max())).mean(axis=1)
    groups = np.split(middles, np.flatnonzero(np.diff(middles) >= 0.01 * sr) + 1) if len(middles) else []
    starts = [max(round(group.mean() - 0.01 * sr), 0) for group in groups]
    peaks = [start + size[start : start + round(0.02 * sr)].argmax() for start in starts]
    return measured_at(band, sr, np.unique(np.array(peaks, dtype=int)))


def _odd(length: float) -> int:
    return round(length) | 1
