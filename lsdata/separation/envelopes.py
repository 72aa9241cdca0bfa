"""The mean of two cubic-spline envelopes, which IEM and EMD both subtract."""

import numpy as np

from lsdata.audio.kernel import kernel


@kernel
def subtract_mean_envelope(
    y: np.ndarray, upper: np.ndarray, upper_values: np.ndarray, lower: np.ndarray, lower_values: np.ndarray
) -> None:
    """Subtract, in place, the mean of natural splines through two sets of integer knots that span `y`."""
    upper_bends, lower_bends = (
        _second_derivatives(upper, upper_values),
        _second_derivatives(lower, lower_values),
    )
    start, above, below = 0, 0, 0
    while start < len(y):
        while above < len(upper) - 2 and upper[above + 1] <= start:
            above += 1
        while below < len(lower) - 2 and lower[below + 1] <= start:
            below += 1
        stop = len(y)
        if above < len(upper) - 2:
            stop = min(stop, upper[above + 1])
        if below < len(lower) - 2:
            stop = min(stop, lower[below + 1])
        # Between neighbouring knots of either spline, their mean is one cubic.
        a0, a1, a2, a3 = _cubic_at(upper, upper_values, upper_bends, above, start)
        b0, b1, b2, b3 = _cubic_at(lower, lower_values, lower_bends, below, start)
        c0, c1, c2, c3 = (a0 + b0) / 2, (a1 + b1) / 2, (a2 + b2) / 2, (a3 + b3) / 2
        for i in range(stop - start):
            t = np.float64(np.int32(i))
            y[np.uint64(start + i)] -= c0 + t * (c1 + t * (c2 + t * c3))
        start = stop


@kernel
def _cubic_at(
    knots: np.ndarray, values: np.ndarray, bends: np.ndarray, piece: int, origin: int
) -> tuple[float, float, float, float]:
    """The coefficients of one piece, in powers of the distance from `origin`."""
    width, t = knots[piece + 1] - knots[piece], origin - knots[piece]
    c1 = (values[piece + 1] - values[piece]) / width - width * (2 * bends[piece] + bends[piece + 1]) / 6
    c2, c3 = bends[piece] / 2, (bends[piece + 1] - bends[piece]) / width / 6
    return values[piece] + t * (c1 + t * (c2 + t * c3)), c1 + t * (2 * c2 + 3 * t * c3), c2 + 3 * t * c3, c3


@kernel
def _second_derivatives(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Thomas's algorithm on the spline's tridiagonal system."""
    bends, ratios = np.zeros(len(knots)), np.zeros(len(knots))
    for i in range(1, len(knots) - 1):
        left, right = knots[i] - knots[i - 1], knots[i + 1] - knots[i]
        turn = (values[i + 1] - values[i]) / right - (values[i] - values[i - 1]) / left
        pivot = 2 * (left + right) - left * ratios[i - 1]
        ratios[i], bends[i] = right / pivot, (6 * turn - left * bends[i - 1]) / pivot
    for i in range(len(knots) - 2, 0, -1):
        bends[i] -= ratios[i] * bends[i + 1]
    return bends
