"""One entry to every wheeze detector."""

import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal, resample, standardise
from lsdata.errors import choose
from lsdata.wheezes.pitch_tracks import tracked_wheezes
from lsdata.wheezes.table import RATE_HZ, wheeze_table
from lsdata.wheezes.yi import yi_wheezes

_DETECTORS = {"pitch-tracks": tracked_wheezes, "yi": yi_wheezes}
METHODS = tuple(_DETECTORS)
DEFAULT_METHOD = "pitch-tracks"


def find_wheezes(
    y: ArrayLike, *, sr: float, method: str = DEFAULT_METHOD, trends: bool = False
) -> pd.DataFrame:
    """Wheezes in order of onset: `start_s`, `end_s`, `duration_s`, `frequency_hz`, `energy_pct` and slopes.

    `yi` is the autoregressive-spectrum detector of Yi (2004, chapter 6). `pitch-tracks` also finds short
    wheezes, and gives each pitch of a polyphonic one its own row, so its rows may overlap.
    `trends` adds the frame-by-frame `trend_times_s`, `frequency_trend_hz` and `energy_trend_pct`.

    >>> import numpy as np
    >>> t = np.arange(3 * 8000) / 8000
    >>> y = np.random.default_rng(0).standard_normal(len(t)) + 2 * np.sin(2 * np.pi * 400 * t) * (t // 1 == 1)
    >>> find_wheezes(y, sr=8000)[["start_s", "end_s", "frequency_hz"]].round({"frequency_hz": 0}).round(1)
       start_s  end_s  frequency_hz
    0      1.0    2.0         400.0
    """
    detect = choose("wheeze method", method, _DETECTORS)
    signal = as_signal(y, sr)
    return wheeze_table(detect(resample(standardise(signal), sr, RATE_HZ)), len(signal) / sr, trends=trends)
