"""Stationary noise with the spectrum of breath."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from lsdata.audio.signal import butterworth, standardise
from lsdata.errors import InputError

_SETTLING_S = 0.1


def breath_noise(
    rng: np.random.Generator,
    length: int,
    *,
    sr: float,
    low_hz: float = 75,
    high_hz: float = 160,
    order: int = 4,
) -> np.ndarray:
    """Unit-RMS noise through a third-order high-pass and a low-pass of `order`, both causal.

    The defaults stand in for the breath noise of Pal (2021), whose coefficients are not published.
    """
    settling = round(_SETTLING_S * sr)
    noise = butterworth(rng.standard_normal(length + settling), sr, low_hz=low_hz, order=3, causal=True)
    noise = butterworth(noise, sr, high_hz=high_hz, order=order, causal=True)[settling:]
    return noise / np.sqrt(np.mean(noise**2))


def fit_autoregression(y: np.ndarray, order: int = 10) -> np.ndarray:
    """The denominator of an all-pole filter with the long-term spectrum of `y` (Yule-Walker)."""
    y = standardise(y)
    if len(y) < 10 * order or not y.any():
        raise InputError("the breath recording is silent or too short. Give at least a second of breath.")
    lags = np.array([y[: len(y) - lag] @ y[lag:] for lag in range(order + 1)])
    return np.concatenate([[1], -solve_toeplitz(lags[:-1], lags[1:])])


def autoregressive_noise(
    rng: np.random.Generator, length: int, *, sr: float, poles: np.ndarray
) -> np.ndarray:
    settling = round(_SETTLING_S * sr)
    return lfilter([1], poles, rng.standard_normal(length + settling))[settling:]
