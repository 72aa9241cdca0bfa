"""What the levels in a few bands show: rubbing, and whether any breath can be heard.

The bands and thresholds were chosen on the even-numbered subjects of SPRSound.
"""

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter1d, median_filter

from lsdata.audio.short_time import short_time_power
from lsdata.audio.signal import blocks, resample, runs, standardise
from lsdata.audio.spans import covered_s, merge_spans

_RATE_HZ, _WINDOW, _HOP = 4000, 256, 80
_HOP_S = _HOP / _RATE_HZ
_EDGES = np.round(np.array([30, 110, 200, 320, 500, 1800]) * _WINDOW / _RATE_HZ).astype(int)
_LOW_MIDDLE_HIGH, _BREATH_BANDS = [0, 1, 3], [2, 3]
_RUB_STARTS_DB, _RUB_LASTS_DB = 8.0, 1.0
# Any stretch this long holds the loud part of a breath.
_BREATH_S = 4.0
# The usual breath is taken afresh this often, since the stethoscope may have moved.
_BLOCK_S = 60.0
_SHORTEST_S = 2.0


def band_power(y: np.ndarray, sr: float) -> np.ndarray:
    """Shaped (bands, frames)."""
    spectra = short_time_power(
        resample(standardise(y), sr, _RATE_HZ), window=_WINDOW, hop=_HOP, points=_WINDOW
    )
    return np.concatenate([np.add.reduceat(power, _EDGES, axis=1)[:, :-1] for power in spectra]).T + 1e-9


def rubbing_spans(power: np.ndarray, dead: np.ndarray) -> np.ndarray:
    """Where the low, middle and high bands all stay well above the usual breath's peak.

    A wheeze raises one band and a crackle is over too soon. Rubbing that never stops is the usual
    sound, and is missed here; it lowers `breath_clarity` instead.
    """
    level = 10 * np.log10(np.add.reduceat(power, _LOW_MIDDLE_HIGH))
    live = np.flatnonzero(_outside(dead, power.shape[1], margin_s=0))
    excess = np.zeros(power.shape[1])
    for own, _ in blocks(len(live), round(_BLOCK_S / _HOP_S), 0) if len(live) else ():
        block = level[:, live[own]]
        peaks = maximum_filter1d(_smoothed(block, 0.4), round(_BREATH_S / _HOP_S))
        usual = np.quantile(peaks, 0.25, axis=1, keepdims=True)
        excess[live[own]] = (_smoothed(block, 0.12) - usual).min(axis=0)
    rubbed = binary_propagation(excess > _RUB_STARTS_DB, mask=excess > _RUB_LASTS_DB)
    return merge_spans((runs(rubbed) - 0.5) * _HOP_S, gap_s=0.15)


def breath_clarity(power: np.ndarray, flagged: np.ndarray) -> float:
    """How far the level between 200 and 500 Hz swells and fades, over how much it flickers.

    Steady noise gives a little over 1, and plain breathing 4 or more. NaN for too little sound.
    """
    usable = _outside(flagged, power.shape[1], margin_s=0.15)
    if usable.sum() * _HOP_S < _SHORTEST_S:
        return np.nan
    level = 10 * np.log10(power[_BREATH_BANDS])
    slow = _smoothed(level, 0.28)
    quiet, loud = np.quantile(slow[:, usable], [0.1, 0.9], axis=1)
    # A steady tone does not flicker at all.
    flicker = np.maximum(np.abs(level - slow)[:, usable].mean(axis=1), 0.5)
    return float(((loud - quiet) / flicker).max())


def _smoothed(level: np.ndarray, width_s: float) -> np.ndarray:
    return np.array([median_filter(row, round(width_s / _HOP_S) + 1) for row in level])


def _outside(spans: np.ndarray, frames: int, *, margin_s: float) -> np.ndarray:
    reach_s = margin_s + _HOP_S / 2
    return covered_s(np.arange(frames)[:, None] * _HOP_S + [-reach_s, reach_s], spans) == 0
