"""The Hilbert energy envelope detector of Pal and Barney (2021)."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import hilbert

from lsdata.audio.signal import blocks, butterworth, runs
from lsdata.crackles.widths import measured_at

THRESHOLD = 0.025
NARROWEST_S = 0.0011
CLOSEST_S = 0.0075


def detect(y: np.ndarray, sr: float) -> np.ndarray:
    band = butterworth(y, sr, low_hz=75, order=6)
    energy = np.empty(len(y))
    for padded, own in blocks(len(y), round(30 * sr), round(sr)):
        analytic = hilbert(band[padded], next_fast_len(padded.stop - padded.start))
        energy[own] = np.abs(analytic[own.start - padded.start : own.stop - padded.start]) ** 2
    kept: list[tuple[int, int]] = []
    for start, stop in runs(energy > THRESHOLD * energy.max()):
        if stop - start < NARROWEST_S * sr:
            continue
        if not kept or start - kept[-1][0] > CLOSEST_S * sr:
            kept.append((start, stop))
        elif stop - start > kept[-1][1] - kept[-1][0]:
            kept[-1] = start, stop
    peaks = [start + np.abs(band[start:stop]).argmax() for start, stop in kept]
    return measured_at(band, sr, np.array(peaks, dtype=int))
