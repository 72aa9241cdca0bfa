"""One entry to every phase detector."""

import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.breathing.pal import pal_phases
from lsdata.breathing.presence import swells
from lsdata.breathing.spectrum import at_working_rate, mel_power
from lsdata.breathing.table import phase_table
from lsdata.breathing.yi import yi_phases
from lsdata.errors import choose
from lsdata.files import StrPath
from lsdata.model_folder import Model

_RULES = {"pal": pal_phases, "yi": yi_phases}
METHODS = tuple(_RULES)
DEFAULT_METHOD = "pal"


def find_phases(
    y: ArrayLike, *, sr: float, method: str = DEFAULT_METHOD, model: Model | StrPath | None = None
) -> pd.DataFrame:
    """Inspirations and expirations in order: `start_s`, `end_s` and `label`."""
    detect = choose("phase method", method, _RULES)
    signal = as_signal(y, sr)
    working, duration_s = at_working_rate(signal, sr), len(signal) / sr
    phases = detect(working) if swells(mel_power(working)) else []
    return phase_table((a, min(b, duration_s), label) for a, b, label in phases if a < min(b, duration_s))
