"""Short-time spectra, a block at a time, so that hours of sound fit in memory."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lsdata.audio.signal import blocks


def short_time_power(
    y: np.ndarray, *, window: int, hop: int, points: int, block: int = 4096
) -> Iterator[np.ndarray]:
    """Power spectra under a Hann window, shaped (frames, points // 2 + 1), at most `block` at a time.

    Frame `k` is centred on sample `k * hop`, and its own mean is removed.
    """
    frames = sliding_window_view(np.pad(y.astype(np.float32), window // 2, "edge"), window)[::hop]
    taper = np.hanning(window).astype(np.float32)
    for own, _ in blocks(len(frames), block, 0):
        centred = frames[own] - frames[own].mean(axis=1, keepdims=True)
        centred *= taper
        magnitudes = np.abs(fft.rfft(centred, points))
        yield np.square(magnitudes, out=magnitudes)
