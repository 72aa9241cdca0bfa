"""A crackle's two cycles as one or two complex Morlet wavelets (Yeğiner 2008, chapter 3)."""

import warnings
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from lsdata.audio.kernel import kernel
from lsdata.errors import InputError

PARAMETERS = 5
# A node works in a time that runs from 0 to 1 over its samples. The bounds are those of its centre, its
# scale, and its frequency as a multiple of the one that the zero crossings suggest.
_BOUNDS = np.array([(0.0, 1.0), (0.1, 1.5), (0.5, 2.0)])
# MINPACK takes no bounds, so a bounded parameter is the sine of a free one. The weights start at zero.
_STARTS = [
    np.append(np.arcsin(2 * (start - _BOUNDS[:, 0]) / np.ptp(_BOUNDS, axis=1) - 1), [0.0, 0.0])
    for start in np.array([(0.5, 0.5, 1.0), (0.5, 0.25, 1.3)])
]


class WaveletNetwork(NamedTuple):
    """The five parameters of each node, the fitted waveform, and the error rate of equation 3.10.

    The thesis's modulating frequency is 2 pi times `frequencies_hz` times `scales_s`.
    """

    centres_s: np.ndarray
    scales_s: np.ndarray
    frequencies_hz: np.ndarray
    cosine_weights: np.ndarray
    sine_weights: np.ndarray
    waveform: np.ndarray
    error_pct: float


def fit_wavelet_network(wave: np.ndarray, *, sr: float, first_cycle_s: float | None = None) -> WaveletNetwork:
    """Fit one node to the two cycles in `wave`; or, given the first cycle's length, one node to each.

    >>> t = np.arange(48) / 9600
    >>> wave = np.sin(2 * np.pi * 400 * t) * np.exp(-0.5 * ((t - 0.002) / 0.001) ** 2)
    >>> fit_wavelet_network(wave, sr=9600).frequencies_hz.round()
    array([400.])
    """
    wave = np.asarray(wave, dtype=float)
    edges = [0, len(wave)] if first_cycle_s is None else [0, round(first_cycle_s * sr), len(wave)]
    if np.diff(edges).min() < PARAMETERS or not 0 < (peak := np.abs(wave).max()) < np.inf:
        raise InputError(f"a wavelet network needs {PARAMETERS} samples of finite sound for each node.")
    cycles = 2.0 if first_cycle_s is None else 1.0
    nodes, residuals = [], []
    for start, stop in pairwise(edges):
        free, residual = _fit_node(wave[start:stop] / peak, cycles)
        centre, scale, frequency = _bounded(free)[0]
        span_s = (stop - start) / sr
        shape = start / sr + centre * span_s, scale * span_s, cycles * frequency / span_s
        nodes.append((*shape, peak * free[3], peak * free[4]))
        residuals.append(peak * residual)
    residual = np.concatenate(residuals)
    centres_s, scales_s, frequencies_hz, cosines, sines = np.transpose(nodes)
    error_pct = float(100 * (residual @ residual) / (wave @ wave))
    return WaveletNetwork(centres_s, scales_s, frequencies_hz, cosines, sines, wave + residual, error_pct)


def _fit_node(target: np.ndarray, cycles: float) -> tuple[np.ndarray, np.ndarray]:
    """The best of Levenberg-Marquardt's fits from each start, and its residual."""
    with warnings.catch_warnings():
        # A fit that runs out of steps is still a fit, and its error is reported.
        warnings.simplefilter("ignore", RuntimeWarning)
        fits = [
            leastsq(_residual, start, (target, cycles), _jacobian, col_deriv=True, ftol=1e-3, maxfev=40)[0]
            for start in _STARTS
        ]
    return min(((free, _residual(free, target, cycles)) for free in fits), key=lambda fit: fit[1] @ fit[1])


@kernel
def _bounded(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre, scale and frequency, and their derivatives by the free parameters."""
    half = (_BOUNDS[:, 1] - _BOUNDS[:, 0]) / 2
    return _BOUNDS[:, 0] + half * (1 + np.sin(free[:3])), half * np.cos(free[:3])


@kernel
def _jacobian(free: np.ndarray, target: np.ndarray, cycles: float) -> np.ndarray:
    """Equation 3.3's derivative by each parameter, at each sample."""
    (centre, scale, frequency), slopes = _bounded(free)
    turn = 2 * np.pi * cycles
    rows = np.empty((PARAMETERS, len(target)))
    for i in range(len(target)):
        offset = i / len(target) - centre
        angle, envelope = turn * frequency * offset, np.exp(-0.5 * (offset / scale) ** 2)
        cosine, sine = envelope * np.cos(angle), envelope * np.sin(angle)
        value, by_angle = free[3] * cosine + free[4] * sine, free[4] * cosine - free[3] * sine
        rows[0, i] = slopes[0] * (value * offset / scale**2 - turn * frequency * by_angle)
        rows[1, i] = slopes[1] * value * offset**2 / scale**3
        rows[2, i] = slopes[2] * turn * offset * by_angle
        rows[3, i] = cosine
        rows[4, i] = sine
    return rows


@kernel
def _residual(free: np.ndarray, target: np.ndarray, cycles: float) -> np.ndarray:
    rows = _jacobian(free, target, cycles)
    return free[3] * rows[3] + free[4] * rows[4] - target
