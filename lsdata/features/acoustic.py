"""The 13 whole-signal acoustic features of Sgalla (2017), as table 19 of Pal (2021) lists them.

The table gives names only. The definitions here are the usual ones of music information retrieval.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from lsdata.audio.mel import mel_bank
from lsdata.audio.signal import butterworth, resample
from lsdata.features.spans import span_slices

ACOUSTIC_COLUMNS = (
    "sig_zerocross",
    "sig_mfcc02",
    "sig_75_200_zerocross",
    "sig_75_200_centroid",
    "sig_200_500_rms",
    "sig_200_500_lowenergy",
    "sig_200_500_lowenergy_asr",
    "sig_200_500_zerocross",
    "sig_200_500_std_meanframes",
    "sig_200_500_std_medianframes",
    "sig_500_1000_zerocross",
    "sig_500_1000_rolloff85",
    "sig_500_1000_centroid",
)
_RATE_HZ = 4000
_FRAME = round(0.05 * _RATE_HZ)
_FREQUENCIES_HZ = np.fft.rfftfreq(_FRAME, 1 / _RATE_HZ)
# Below where a 4 kHz device's anti-aliasing filter sets in.
_TOP_HZ = 1800


def acoustic_features(y: np.ndarray, sr: int, spans: np.ndarray) -> pd.DataFrame:
    """One row of `ACOUSTIC_COLUMNS` for each (start_s, end_s) span; NaN if it is silent or under 50 ms.

    Zero crossings are per second, and centroids and roll-offs in Hz. Levels are relative to the whole
    recording above 75 Hz, so gain drops out.

    >>> tone = np.sin(2 * np.pi * 300 * np.arange(8000) / 8000 + 1)
    >>> round(acoustic_features(tone, 8000, np.array([[0.25, 0.75]]))["sig_zerocross"].item(), -1)
    600.0
    """
    whole = resample(np.asarray(y, dtype=float) - np.mean(y), sr, _RATE_HZ) if np.ptp(y) else np.zeros(1)
    whole = butterworth(whole, _RATE_HZ, low_hz=75, high_hz=_TOP_HZ, order=6, causal=True)
    whole = whole / (whole.std() or 1)
    bands = [
        butterworth(whole, _RATE_HZ, low_hz=low_hz, high_hz=high_hz, causal=True)
        for low_hz, high_hz in ((75, 200), (200, 500), (500, 1000))
    ]
    rows = [
        _features(*(signal[span] for signal in (whole, *bands)))
        for span in span_slices(spans, _RATE_HZ, len(whole))
    ]
    return pd.DataFrame(rows, columns=ACOUSTIC_COLUMNS, dtype=float)


def _features(whole: np.ndarray, low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> list[float]:
    if len(whole) < _FRAME or whole.std() < 1e-9:
        return [np.nan] * len(ACOUSTIC_COLUMNS)
    levels = _frames(middle).std(axis=1)
    low_power, high_power = _power(low), _power(high)
    return [
        _crossings_per_s(whole),
        fft.dct(np.log10(mel_bank(_RATE_HZ, _FRAME, 20, 75, _TOP_HZ) @ _power(whole) + 1e-20), norm="ortho")[
            2
        ],
        _crossings_per_s(low),
        np.average(_FREQUENCIES_HZ, weights=np.sqrt(low_power)),
        np.sqrt(np.mean(middle**2)),
        np.mean(levels < levels.mean()),
        np.mean(levels < 0.5 * levels.mean()),
        _crossings_per_s(middle),
        levels.mean(),
        np.median(levels),
        _crossings_per_s(high),
        np.interp(0.85 * high_power.sum(), np.cumsum(high_power), _FREQUENCIES_HZ + _FREQUENCIES_HZ[1] / 2),
        np.average(_FREQUENCIES_HZ, weights=np.sqrt(high_power)),
    ]


def _frames(y: np.ndarray) -> np.ndarray:
    return sliding_window_view(y, _FRAME)[:: _FRAME // 2]


def _power(y: np.ndarray) -> np.ndarray:
    return np.mean(np.abs(fft.rfft(_frames(y) * np.hanning(_FRAME))) ** 2, axis=0)


def _crossings_per_s(y: np.ndarray) -> float:
    return float(np.count_nonzero(np.diff(y > 0)) * _RATE_HZ / (len(y) - 1))
