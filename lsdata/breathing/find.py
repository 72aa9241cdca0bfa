"""One entry to every phase detector."""

import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.breathing.pal import pal_phases
from lsdata.breathing.presence import swells
from lsdata.breathing.spectrum import at_working_rate, mel_power
from lsdata.breathing.table import phase_table
from lsdata.breathing.yi import yi_phases
from lsdata.errors import InputError, unknown
from lsdata.files import StrPath
from lsdata.model_folder import Model

DEFAULT_METHOD = "phase-cnn"
_RULES = {"pal": pal_phases, "yi": yi_phases}
METHODS = (DEFAULT_METHOD, *_RULES)


def find_phases(
    y: ArrayLike, *, sr: float, method: str = DEFAULT_METHOD, model: Model | StrPath | None = None
) -> pd.DataFrame:
    """Find the inspirations and expirations of a mono signal at 4 kHz or more, whatever its gain.

    `method` is `phase-cnn`, `pal` (second derivative, Pal 2021) or `yi` (envelope, Yi 2004). `model`
    replaces phase-cnn's shipped weights.

    Returns `start_s`, `end_s` and `label` for each phase, in order and without overlap. Silence and
    steady noise have none.

    >>> import numpy as np
    >>> from lsdata.simulate.recording import Subject, simulate_recording
    >>> chest = simulate_recording(np.random.default_rng(0), Subject(rate_bpm=15), duration_s=8)
    >>> find_phases(chest.y, sr=chest.sr)["label"].tolist()
    ['inspiration', 'expiration', 'inspiration', 'expiration']
    """
    if method not in METHODS:
        raise unknown("phase method", method, METHODS)
    if method not in _RULES:
        # Importing torch takes seconds, which the rules can do without.
        from lsdata.breathing.cnn import cnn_phases

        return cnn_phases(y, sr, model).drop(columns="p_inspiration")
    if model is not None:
        raise InputError(f"the phase method '{method}' takes no model. Use the method {DEFAULT_METHOD}.")
    signal = as_signal(y, sr)
    working = at_working_rate(signal, sr)
    return phase_table(_RULES[method](working) if swells(mel_power(working)) else [], len(signal) / sr)
