"""The iterative envelope mean fractal dimension filter (Pal 2021, chapter 5)."""

from functools import lru_cache

import numpy as np

from lsdata.audio.kernel import kernel
from lsdata.separation.envelopes import subtract_mean_envelope
from lsdata.separation.fractal import MAX_ITERATIONS, keep_fractal_peaks, until_stationary

SMOOTHING_S = 0.002
BETA_1 = 0.01
# A second derivative under this is rounding error, as in digital silence.
FLAT = 1e-13
_TILE = 2048
_GROUP = 5


def iem_fd(y: np.ndarray, sr: float) -> np.ndarray:
    smooth, bend = savitzky_golay(sr)
    return until_stationary(lambda rest: keep_fractal_peaks(_iem(rest, smooth, bend), sr), y)


@lru_cache(maxsize=32)
def savitzky_golay(sr: float) -> tuple[np.ndarray, np.ndarray]:
    """The weights for the smoothed signal and its second derivative: degree 4 over 2 ms, 89 at 44.1 kHz."""
    half = round(SMOOTHING_S * sr) // 2
    fit = np.linalg.pinv(np.vander(np.arange(-half, half + 1) / half, 5, increasing=True))
    # Exactly even and summing to zero, so that a straight line has no second derivative.
    bend = (fit[2] + fit[2][::-1]) / half**2
    return fit[0].copy(), bend - bend.mean()


@kernel
def _iem(y: np.ndarray, smooth: np.ndarray, bend: np.ndarray) -> np.ndarray:
    """The non-stationary estimate: `y` less its envelope means (equations 45 to 48)."""
    half, last = len(smooth) // 2, len(y) - 1
    padded = np.empty(len(y) + 2 * half)
    rest = padded[half : half + len(y)]
    for i in range(len(y)):
        rest[i] = y[i]
    knots = np.empty((2, len(y)), dtype=np.int32)
    power = 0.0
    for _ in range(MAX_ITERATIONS):
        # A point reflection has no curvature at the ends, which makes them knots of both envelopes.
        for i in range(1, half + 1):
            padded[half - i] = 2 * rest[0] - rest[min(i, last)]
            padded[half + last + i] = 2 * rest[last] - rest[max(last - i, 0)]
        upper, lower = _inflections(padded, bend, knots[0], knots[1])
        subtract_mean_envelope(rest, upper, _at(padded, smooth, upper), lower, _at(padded, smooth, lower))
        previous, power = power, _dot(rest, rest) / len(y)
        if abs(power - previous) < BETA_1:
            break
    return rest


@kernel
def _inflections(
    padded: np.ndarray, bend: np.ndarray, upper: np.ndarray, lower: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The maxima and the minima of the first derivative. Flat samples are both, which pins the splines.

    Only the second derivative's sign matters. It is found in single precision, and again in double
    precision wherever rounding could have changed it.
    """
    half = len(bend) // 2
    length = len(padded) - 2 * half
    weights = np.zeros(-(-(half + 1) // _GROUP) * _GROUP, dtype=np.float32)
    weights[: half + 1] = bend[: half + 1]
    weights[half] /= 2
    rounding = 1.2e-7 * (half + 4) * np.sqrt(_dot(bend, bend))
    tile, curve = np.empty(_TILE + 2 * half, dtype=np.float32), np.empty(_TILE, dtype=np.float32)
    uppers, lowers, side = 0, 0, 0
    for start in range(0, length, _TILE):
        size = min(_TILE, length - start)
        source = padded[start : start + size + 2 * half]
        for i in range(len(source)):
            tile[i] = source[i]
        _filter_even(tile, weights, 2 * half, curve[:size])
        doubt = np.float32(rounding * np.sqrt(_dot(source, source)) + 2 * FLAT)
        for i in range(size):
            if curve[i] * np.float32(side) > doubt and start + i < length - 1:
                continue
            value = _dot(source[i : i + len(bend)], bend) if abs(curve[i]) <= doubt else curve[i]
            flat = abs(value) < FLAT or start + i == 0 or start + i == length - 1
            previous, side = side, 0 if flat else (1 if value > 0 else -1)
            if flat or previous > 0 > side:
                upper[uppers] = start + i
                uppers += 1
            if flat or previous < 0 < side:
                lower[lowers] = start + i
                lowers += 1
    return upper[:uppers], lower[:lowers]


@kernel
def _filter_even(tile: np.ndarray, weights: np.ndarray, span: int, out: np.ndarray) -> None:
    """An even filter from its first half, five pairs of taps to a pass."""
    out[:] = 0
    for k in range(0, len(weights), _GROUP):
        w0, w1, w2, w3, w4 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3], weights[k + 4]
        near, far = tile[k:], tile[span - k - 4 :]
        for i in range(len(out)):
            out[i] += (
                w0 * (near[i] + far[i + 4])
                + w1 * (near[i + 1] + far[i + 3])
                + w2 * (near[i + 2] + far[i + 2])
                + w3 * (near[i + 3] + far[i + 1])
                + w4 * (near[i + 4] + far[i])
            )


@kernel
def _at(padded: np.ndarray, weights: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The smoothed signal is needed only at the knots."""
    values = np.empty(len(knots))
    for i in range(len(knots)):
        total = 0.0
        for k in range(len(weights)):
            total += padded[np.uint64(knots[i] + k)] * weights[k]
        values[i] = total
    return values


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
