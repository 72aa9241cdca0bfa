"""A wheeze as every detector gives it, and the table made from them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

# Both detectors work at this rate, so their lengths and thresholds mean the same for every device.
RATE_HZ = 4000
COLUMNS = [
    "start_s",
    "end_s",
    "duration_s",
    "frequency_hz",
    "frequency_slope_hz_per_s",
    "energy_pct",
    "energy_slope_pct_per_s",
]
TRENDS = ["trend_times_s", "frequency_trend_hz", "energy_trend_pct"]


class Wheeze(NamedTuple):
    """The arrays have a value for each frame. Energy is the pitch's share of its frame's."""

    start_s: float
    end_s: float
    times_s: np.ndarray
    frequency_hz: np.ndarray
    energy_pct: np.ndarray


def wheeze_table(wheezes: Iterable[Wheeze], duration_s: float, *, trends: bool) -> pd.DataFrame:
    rows = []
    for wheeze in sorted(wheezes, key=lambda wheeze: (wheeze.start_s, wheeze.frequency_hz[0])):
        start_s, end_s = max(wheeze.start_s, 0.0), min(wheeze.end_s, duration_s)
        curves = wheeze.times_s, wheeze.frequency_hz, wheeze.energy_pct
        summaries = [value for curve in curves[1:] for value in (curve.mean(), _slope(wheeze.times_s, curve))]
        rows.append([start_s, end_s, end_s - start_s, *summaries, *(tuple(c.tolist()) for c in curves)])
    table = pd.DataFrame(rows, columns=[*COLUMNS, *TRENDS]).astype(dict.fromkeys(COLUMNS, float))
    return table if trends else table[COLUMNS]


def _slope(times_s: np.ndarray, values: np.ndarray) -> float:
    """Of the least-squares line; a single frame has none, which counts as level."""
    centred = times_s - times_s.mean()
    return float(centred @ values / (centred @ centred)) if len(times_s) > 1 else 0.0
