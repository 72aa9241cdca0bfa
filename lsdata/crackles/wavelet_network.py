"""A crackle's two cycles as one or two complex Morlet wavelets (Yeğiner 2008, chapter 3)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq

from lsdata.audio.kernel import kernel
from lsdata.errors import InputError

# Starting frequencies, as multiples of the one that the zero crossings suggest.
_STARTS = (1.0, 1.4)
# Bounds on a node's scale and frequency, for a span of length 1 that holds one cycle.
_SCALES = (0.15, 1.5)
_FREQUENCIES = (0.5, 2.0)


class WaveletNetwork(NamedTuple):
    """The five parameters of each node, and the residual's share of the energy (equation 3.10).

    The thesis's modulating frequency is 2 pi times `frequencies_hz` times `scales_s`.
    """

    centres_s: np.ndarray
    scales_s: np.ndarray
    frequencies_hz: np.ndarray
    cosine_weights: np.ndarray
    sine_weights: np.ndarray
    error_pct: float

    def waveform(self, times_s: np.ndarray) -> np.ndarray:
        """Equation 3.3."""
        offsets_s = times_s[:, None] - self.centres_s
        angles = 2 * np.pi * self.frequencies_hz * offsets_s
        waves = self.cosine_weights * np.cos(angles) + self.sine_weights * np.sin(angles)
        return np.sum(waves * np.exp(-0.5 * (offsets_s / self.scales_s) ** 2), axis=1)


def fit_wavelet_network(
    wave: np.ndarray, *, sr: float, nodes: int = 1, first_cycle_s: float | None = None
) -> WaveletNetwork:
    """Fit the two cycles in `wave` by Levenberg-Marquardt, from several starts.

    Of two nodes, each stays centred in its own cycle; the first lasts `first_cycle_s`, by default half.

    >>> t = np.arange(48) / 9600
    >>> wave = np.sin(2 * np.pi * 400 * t) * np.exp(-0.5 * ((t - 0.002) / 0.001) ** 2)
    >>> fit_wavelet_network(wave, sr=9600).frequencies_hz.round()
    array([400.])
    """
    if nodes not in (1, 2) or len(wave) < 5 * nodes or not np.isfinite(wave).all() or not np.any(wave):
        raise InputError("a wavelet network needs one or two nodes, and five samples of sound for each.")
    duration_s, peak = len(wave) / sr, np.abs(wave).max()
    split = 0.5 if first_cycle_s is None else first_cycle_s / duration_s
    spans = [(0.0, 1.0, 0.5)] if nodes == 1 else [(0.0, split, split), (split, 1.0, 1 - split)]
    # Shaped (nodes, 3, 2): the bounds of centre, scale and frequency, in a time that runs from 0 to 1.
    bounds = np.array(
        [
            [(start, end), np.multiply(_SCALES, cycle), np.divide(_FREQUENCIES, cycle)]
            for start, end, cycle in spans
        ]
    )
    problem = np.arange(len(wave)) / len(wave), wave / peak, bounds
    fits = []
    for start in _STARTS:
        guess = np.tile([0, _free(0.4, _SCALES), _free(start, _FREQUENCIES), 0, 0], nodes)
        # With the shapes fixed, the weights are a linear problem.
        weights = np.arange(5 * nodes) % 5 >= 3
        guess[weights] = np.linalg.lstsq(_jacobian(guess, *problem)[weights].T, problem[1])[0]
        found, _, report, *_ = leastsq(
            _residual, guess, problem, _jacobian, full_output=True, col_deriv=True, ftol=1e-4, maxfev=60
        )
        fits.append((report["fvec"] @ report["fvec"], found.reshape(nodes, 5)))
    error, best = min(fits, key=lambda fit: fit[0])
    centres, scales, frequencies = (bounds.mean(2) + np.diff(bounds)[..., 0] / 2 * np.sin(best[:, :3])).T
    return WaveletNetwork(
        centres * duration_s,
        scales * duration_s,
        frequencies / duration_s,
        peak * best[:, 3],
        peak * best[:, 4],
        float(100 * error / (problem[1] @ problem[1])),
    )


def _free(value: float, bounds: tuple[float, float]) -> float:
    """MINPACK takes no bounds, so a bounded parameter is the sine of a free one."""
    return np.arcsin(2 * (value - bounds[0]) / (bounds[1] - bounds[0]) - 1)


@kernel
def _bounded(free: np.ndarray, bounds: np.ndarray, node: int, which: int) -> tuple[float, float]:
    """A parameter, and its derivative by the free one."""
    low, high, angle = bounds[node, which, 0], bounds[node, which, 1], free[5 * node + which]
    return low + (high - low) / 2 * (1 + np.sin(angle)), (high - low) / 2 * np.cos(angle)


@kernel
def _jacobian(free: np.ndarray, times: np.ndarray, target: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    rows = np.empty((len(free), len(times)))
    for node in range(len(bounds)):
        centre, centre_slope = _bounded(free, bounds, node, 0)
        scale, scale_slope = _bounded(free, bounds, node, 1)
        frequency, frequency_slope = _bounded(free, bounds, node, 2)
        row = 5 * node
        for i in range(len(times)):
            offset = times[i] - centre
            angle, envelope = 2 * np.pi * frequency * offset, np.exp(-0.5 * (offset / scale) ** 2)
            cosine, sine = envelope * np.cos(angle), envelope * np.sin(angle)
            value = free[row + 3] * cosine + free[row + 4] * sine
            by_angle = free[row + 4] * cosine - free[row + 3] * sine
            rows[row, i] = centre_slope * (value * offset / scale**2 - 2 * np.pi * frequency * by_angle)
            rows[row + 1, i] = scale_slope * value * offset**2 / scale**3
            rows[row + 2, i] = frequency_slope * 2 * np.pi * offset * by_angle
            rows[row + 3, i] = cosine
            rows[row + 4, i] = sine
    return rows


@kernel
def _residual(free: np.ndarray, times: np.ndarray, target: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    rows = _jacobian(free, times, target, bounds)
    residual = -target
    for row in range(len(free)):
        if row % 5 >= 3:
            for i in range(len(times)):
                residual[i] += free[row] * rows[row, i]
    return residual
