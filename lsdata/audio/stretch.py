"""Slowing a recording without lowering its pitch."""

import numpy as np
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.errors import InputError

MIN_FACTOR, MAX_FACTOR = 0.25, 16
MAX_OUTPUT_SAMPLES = 2**26
# Long enough to resolve a wheeze at 100 Hz. librosa's default window smears a run of crackles into one.
_WINDOW_S = 0.016


def stretch(y: ArrayLike, *, sr: float, factor: float = 2.0) -> np.ndarray:
    """Make a recording `factor` times as long at the same pitch and rate (Yi 2004, chapter 7).

    This is librosa's phase vocoder with a 16 ms window. It is for listening: crackles stay apart, but
    their waveforms change, so measure widths on the original.

    >>> len(stretch(np.sin(np.arange(4000)), sr=4000, factor=2))
    8000
    """
    y = as_signal(y, sr)
    if not MIN_FACTOR <= factor <= MAX_FACTOR:
        raise InputError(f"the stretch factor is {factor}. Choose from {MIN_FACTOR} to {MAX_FACTOR}.")
    length = max(round(len(y) * factor), 1)
    if length > MAX_OUTPUT_SAMPLES:
        raise InputError(
            f"the result would last {length / sr:,.0f} s, over the limit of {MAX_OUTPUT_SAMPLES / sr:,.0f} s "
            "at this rate. Stretch a part of the recording."
        )
    if factor == 1:
        return y.copy()
    import librosa

    hop = round(_WINDOW_S * sr / 4)
    frame = {"n_fft": 4 * hop, "hop_length": hop}
    spectra = librosa.stft(np.pad(y - y.mean(), (0, 4 * hop)), **frame)
    slowed = librosa.phase_vocoder(spectra, rate=1 / factor, **frame)
    return librosa.istft(_lock_phases(slowed), length=length, **frame)


def _lock_phases(spectra: np.ndarray) -> np.ndarray:
    """Lock each bin's phase to that of a louder neighbour (after Puckette 1995).

    The vocoder advances each bin alone, and the bins of one wheeze can then all but cancel.
    """
    magnitude = np.abs(spectra)
    padded = np.pad(magnitude, ((1, 1), (0, 0)), constant_values=-1)
    step = np.argmax([padded[:-2], magnitude, padded[2:]], axis=0) - 1
    leader = np.take_along_axis(spectra, np.arange(len(spectra))[:, None] + step, axis=0)
    # A tone that is centred in the window alternates in sign from bin to bin.
    return np.where(step, -magnitude, magnitude) * np.exp(1j * np.angle(leader))
