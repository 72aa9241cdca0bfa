"""Sound as a page holds it."""

import base64
import io
from collections.abc import Mapping

import numpy as np
import soundfile

# The lowest rate that every browser decodes.
RATE_HZ = 8000


def as_flac(sounds: Mapping[str, np.ndarray]) -> dict[str, str]:
    """Each as base64, with one gain for all so that they keep their balance. Their RMS is about 1."""
    scale = 32_000 / (max(np.abs(values).max() for values in sounds.values()) or 1.0)
    # FLAC stores no unused low bits, so rounding at 55 dB or more below the RMS halves the size.
    step = 2 ** int(np.log2(np.clip(scale / 160, 1, 16)))
    files = {name: io.BytesIO() for name in sounds}
    for name, file in files.items():
        samples = (np.round(sounds[name] * scale / step) * step).astype(np.int16)
        soundfile.write(file, samples, RATE_HZ, format="FLAC")
    return {name: base64.b64encode(file.getvalue()).decode() for name, file in files.items()}
