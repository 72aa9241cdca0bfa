"""Cross-correlation of two microphones: of the whole sound (Ntoas 2015), and of each crackle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from lsdata.audio.signal import as_signal, blocks, butterworth, resample
from lsdata.errors import InputError

# 24 cm of lung at the thesis's 2.4 cm a millisecond.
MAX_DELAY_MS = 10.0
# Slower sound is brought to this rate, so that a peak between two samples is not missed.
_RATE_HZ = 16_000
_BLOCK = 2**18
_CRACKLE_MS = (-4, 8)
# A detector may mark different deflections of one crackle in the two channels.
_SLACK_MS = 3
_ABOVE_HEART_HZ = 100


class PeakCorrelation(NamedTuple):
    """`raw` is a mean product in full scale squared, so it alone depends on gain; `normalised` is at most 1.

    `lag_ms` is positive where the second microphone hears the sound later.
    """

    raw: float
    normalised: float
    lag_ms: float


def peak_correlation(
    first: ArrayLike, second: ArrayLike, *, sr: float, max_delay_ms: float = MAX_DELAY_MS
) -> PeakCorrelation:
    """The largest cross-correlation of two signals of one length, within `max_delay_ms` either way.

    >>> y = np.random.default_rng(0).standard_normal(16000)
    >>> peak = peak_correlation(y, np.roll(y, 32), sr=16000)
    >>> round(peak.normalised, 2), round(peak.lag_ms, 2)
    (1.0, 2.0)
    """
    one, other, rate = _prepared(first, second, sr, max_delay_ms)
    reach = int(np.ceil(max_delay_ms * rate / 1000))
    padded, sums = np.pad(other, reach), np.zeros(2 * reach + 1)
    for _, own in blocks(len(one), _BLOCK, 0):
        sums += _sliding_products(one[own], padded[own.start : own.stop + 2 * reach])
    products = sums / len(one)
    normalised = min(products.max() / (one.std() * other.std()), 1.0)
    return PeakCorrelation(float(products.max()), float(normalised), (_summit(sums) - reach) * 1000 / rate)


def crackle_delays_ms(
    first: ArrayLike,
    second: ArrayLike,
    first_peaks_s: ArrayLike,
    second_peaks_s: ArrayLike,
    *,
    sr: float,
    max_delay_ms: float = MAX_DELAY_MS,
) -> np.ndarray:
    """How much later the second microphone hears each crackle that was found in both.

    Two crackles are one if each is the other's nearest, within `max_delay_ms`. Their waveforms are then
    aligned by cross-correlation.
    """
    one, other, rate = _prepared(first, second, sr, max_delay_ms)
    pairs_s = _pairs(np.sort(first_peaks_s), np.sort(second_peaks_s), max_delay_ms)
    before, after, slack = (round(ms * rate / 1000) for ms in (*_CRACKLE_MS, _SLACK_MS))
    one, other = (butterworth(y, rate, low_hz=_ABOVE_HEART_HZ) for y in (one, other))
    delays = []
    for here, there in np.round(pairs_s * rate).astype(int):
        if min(here, there) + before - slack >= 0 and max(here, there) + after + slack <= len(one):
            near = other[there + before - slack : there + after + slack]
            sums = np.correlate(near, one[here + before : here + after])
            delays.append(there - here + _summit(sums) - slack)
    return np.array(delays) * 1000 / rate


def chance_pairs(
    first_peaks_s: ArrayLike, second_peaks_s: ArrayLike, *, max_delay_ms: float = MAX_DELAY_MS
) -> float:
    """How many crackles pair by coincidence: the mean count with one channel moved out of reach."""
    first, second = np.sort(first_peaks_s), np.sort(second_peaks_s)
    shifts_s = np.outer([-1, 1], np.arange(3, 9)).ravel() * max_delay_ms / 1000
    return float(np.mean([len(_pairs(first, second + shift_s, max_delay_ms)) for shift_s in shifts_s]))


def _prepared(
    first: ArrayLike, second: ArrayLike, sr: float, max_delay_ms: float
) -> tuple[np.ndarray, np.ndarray, float]:
    one, other = as_signal(first, sr), as_signal(second, sr)
    if len(one) != len(other):
        raise InputError(f"the signals have {len(one)} and {len(other)} samples. Pass simultaneous ones.")
    if not 0 < max_delay_ms <= 1000:
        raise InputError(f"the longest delay is {max_delay_ms} ms. Choose above 0 and up to 1000.")
    if not (np.ptp(one) and np.ptp(other)):
        raise InputError("one of the two channels is silent. Check both microphones and record again.")
    rate = max(sr, _RATE_HZ)
    return resample(one - one.mean(), sr, rate), resample(other - other.mean(), sr, rate), rate


def _sliding_products(short: np.ndarray, long: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(len(long), real=True)
    return fft.irfft(fft.rfft(long, size) * fft.rfft(short, size).conj(), size)[: len(long) - len(short) + 1]


def _summit(values: np.ndarray) -> float:
    """Where the maximum lies between samples, by a parabola through three."""
    at = int(values.argmax())
    if not 0 < at < len(values) - 1:
        return at
    left, middle, right = values[at - 1 : at + 2]
    return float(at + (left - right) / (2 * (left - 2 * middle + right)))


def _pairs(first: np.ndarray, second: np.ndarray, max_delay_ms: float) -> np.ndarray:
    if not (len(first) and len(second)):
        return np.empty((0, 2))
    forward = np.searchsorted((second[:-1] + second[1:]) / 2, first)
    back = np.searchsorted((first[:-1] + first[1:]) / 2, second)
    near = np.abs(second[forward] - first) <= max_delay_ms / 1000
    return np.column_stack([first, second[forward]])[near & (back[forward] == np.arange(len(first)))]
