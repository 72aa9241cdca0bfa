"""Writing sound."""

import numpy as np
from scipy.io import wavfile

from lsdata.files import StrPath, atomic_file


def write_wav(path: StrPath, y: np.ndarray, sr: int) -> None:
    """Write 32-bit float WAV, which neither clips nor rounds away a quiet part."""
    # Unlike libsndfile, SciPy adds no time stamp, so the same sound always has the same digest.
    with atomic_file(path) as temporary:
        wavfile.write(temporary, int(sr), np.asarray(y, dtype=np.float32))
