"""The nine-rule crackle counter of Pal (2021), section 8.3."""

import numpy as np
from scipy.ndimage import correlate1d

from lsdata.audio.kernel import kernel
from lsdata.audio.signal import butterworth
from lsdata.crackles.widths import from_crossings
from lsdata.separation.iem_fd import savitzky_golay


def prepare(y: np.ndarray, sr: float) -> np.ndarray:
    return correlate1d(butterworth(y, sr, low_hz=75, order=6), savitzky_golay(sr)[0], mode="mirror")


def detect(y: np.ndarray, sr: float) -> np.ndarray:
    size = np.abs(y)
    peaks = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    found = _verified(y, size, peaks, sr / 1000) / sr
    return from_crossings(found[:, :5], found[:, 5])


@kernel
def _verified(y: np.ndarray, size: np.ndarray, peaks: np.ndarray, per_ms: float) -> np.ndarray:
    """The five zero crossings and the largest peak of each crackle, in samples."""
    found, count = np.empty((len(peaks) // 6 + 1, 6)), 0
    valleys, crosses = _valleys(y, size, peaks)
    first = 0
    while first + 5 < len(peaks):
        if crosses[first : first + 5].all() and _is_crackle(size, peaks, valleys, first, per_ms):
            found[count, :5] = valleys[first : first + 5]
            found[count, 5] = peaks[first + 1 + size[peaks[first + 1 : first + 5]].argmax()]
            count += 1
            first += 6
        else:
            first += 1
    return found[:count]


@kernel
def _valleys(y: np.ndarray, size: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of the valley after each peak but the last, and whether it is a zero crossing."""
    count = max(len(peaks) - 1, 0)
    valleys, crosses = np.empty(count), np.zeros(count, dtype=np.bool_)
    for k in range(count):
        i = peaks[k]
        while i + 1 < peaks[k + 1] and y[i + 1] * y[i] > 0 and size[i + 1] <= size[i]:
            i += 1
        crosses[k] = y[i] * y[i + 1] <= 0 and y[peaks[k]] * y[peaks[k + 1]] < 0
        valleys[k] = i + y[i] / (y[i] - y[i + 1]) if crosses[k] else i
    return valleys, crosses


@kernel
def _is_crackle(size: np.ndarray, peaks: np.ndarray, valleys: np.ndarray, first: int, per_ms: float) -> bool:
    """Rules 2 to 9. Rule 1, a sharp start, has no number of its own: rules 7 and 9 express it."""
    heights = size[peaks[first : first + 6]]
    widths = valleys[first + 1 : first + 5] - valleys[first : first + 4]
    largest = heights[1:5].argmax()
    if widths.sum() >= 20 * per_ms or widths[0] >= 3 * per_ms or widths[0] <= widths[largest] / 8:
        return False
    if (widths[1:] < 0.5 * widths[:-1]).any():
        return False
    if heights[1 + largest] <= heights[5] or heights[1] <= heights[0]:
        return False
    level = size[peaks[first] : peaks[first + 5] + 1].mean()
    before = _mean_between(size, valleys, first - 5, first)
    return level > 1.2 * before and level > _mean_between(size, valleys, first + 4, first + 9)


@kernel
def _mean_between(size: np.ndarray, valleys: np.ndarray, first: int, last: int) -> float:
    if first < 0 or last >= len(valleys):
        return 0.0
    return size[int(valleys[first]) : int(valleys[last]) + 1].mean()
