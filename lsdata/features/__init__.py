"""Signal in, named values out: one row for each (start_s, end_s) span of a recording."""

from collections.abc import Callable
from pkgutil import resolve_name

import numpy as np
import pandas as pd

from lsdata.errors import choose

# Every recording is brought to this rate, and features stop below 2 kHz, so that no feature can tell
# a 4 kHz device from a faster one.
RATE_HZ = 8000

# (y, sr, spans) -> table. `y` is a whole recording of unit RMS, or one of its parts on that scale.
# `spans` is shaped (events, 2), in order of their start. A value that is undefined is NaN.
FeatureSet = Callable[[np.ndarray, int, np.ndarray], pd.DataFrame]

FEATURE_SETS = {
    "log-mel": "lsdata.features.spectral:log_mel_statistics",
    "mfcc": "lsdata.features.spectral:mfcc_statistics",
    "bands": "lsdata.features.spectral:band_measures",
    "crackles": "lsdata.features.crackles:crackle_statistics",
    "pal-crackles": "lsdata.features.crackles:pal_statistics",
    "yi-crackles": "lsdata.features.crackles:yi_statistics",
    "duration": "lsdata.features.spans:duration",
    "acoustic": "lsdata.features.acoustic:acoustic_features",
    "ratiogram": "lsdata.features.ratiogram:ratiogram_features",
    "log-ratiogram": "lsdata.features.ratiogram:log_ratiogram_features",
    "phase-shape": "lsdata.features.phase:phase_shape",
    "phase-texture": "lsdata.features.phase:phase_texture",
    "yi-phase": "lsdata.features.phase:yi_phase",
    "yi-pair": "lsdata.features.phase:yi_pair",
}
DEFAULT_FEATURES = ("log-mel", "mfcc", "bands", "crackles")


def feature_set(name: str) -> FeatureSet:
    return resolve_name(choose("feature set", name, FEATURE_SETS))
