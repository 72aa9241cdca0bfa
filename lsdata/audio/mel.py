"""Mel filter banks. Importing librosa for them would cost more than all that they are used for."""

from functools import cache
from typing import Literal

import numpy as np


def mel_edges_hz(bands: int, low_hz: float, high_hz: float) -> np.ndarray:
    """The `bands + 2` corners of the triangles, evenly spaced on the HTK (O'Shaughnessy) mel scale."""
    return np.geomspace(700 + low_hz, 700 + high_hz, bands + 2) - 700


@cache
def mel_bank(
    sr: float,
    size: int,
    bands: int,
    low_hz: float,
    high_hz: float,
    unit: Literal["peak", "area", "sum"] = "peak",
) -> np.ndarray:
    """Triangles over the bins of a `size`-point real FFT, shaped (bands, bins). Callers share the array.

    `unit` says what is 1 in each: its peak, its area over Hz, or its sum. These are librosa's
    `filters.mel(htk=True)` with `norm=None`, `norm="slaney"` and `norm=1`.

    >>> mel_bank(8000, 256, 24, 50, 1800).shape
    (24, 129)
    """
    edges_hz, bins_hz = mel_edges_hz(bands, low_hz, high_hz), np.fft.rfftfreq(size, 1 / sr)
    triangles = np.array([np.interp(bins_hz, edges_hz[k : k + 3], [0, 1, 0]) for k in range(bands)])
    if unit == "area":
        triangles *= 2 / (edges_hz[2:] - edges_hz[:-2])[:, None]
    elif unit == "sum":
        triangles /= triangles.sum(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    return triangles.astype(np.float32)
