"""Slowing a recording without lowering its pitch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.errors import InputError

MIN_FACTOR, MAX_FACTOR = 0.25, 16
MAX_OUTPUT_SAMPLES = 2**26
# Long enough to resolve a wheeze at 100 Hz. A longer window smears a run of crackles into one.
_WINDOW_S = 0.016


def stretch(y: ArrayLike, *, sr: float, factor: float = 2.0) -> np.ndarray:
    """Make a recording `factor` times as long at the same pitch and rate (Yi 2004, chapter 7).

    This is a phase vocoder with a 16 ms window. It is for listening: crackles stay apart, but their
    waveforms change, so measure widths on the original.

    Parameters
    ----------
    y : array_like, shape (samples,)
        The signal.
    sr : float
        Its sampling rate in Hz.
    factor : float, default 2.0
        How many times as long, from 0.25 to 16.

    Returns
    -------
    numpy.ndarray
        The stretched signal, at the same rate.

    Examples
    --------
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
    hop = round(_WINDOW_S * sr / 4)
    window = np.hanning(4 * hop + 1)[:-1]
    frames = sliding_window_view(np.pad(y - y.mean(), (2 * hop, 6 * hop)), 4 * hop)[::hop]
    slowed = _lock_phases(_vocoded(np.fft.rfft(frames * window).T, factor))
    # Frames that start after the end are left out.
    frames = np.fft.irfft(slowed.T[: -(-length // hop) + 4]) * window
    sound, cover = _overlap_added(frames), _overlap_added(np.broadcast_to(window**2, frames.shape))
    sound = np.divide(sound, cover, out=sound, where=cover > 1e-300)[2 * hop :][:length]
    return np.pad(sound, (0, length - len(sound)))


def _vocoded(spectra: np.ndarray, factor: float) -> np.ndarray:
    """`factor` times as many frames. Magnitudes are interpolated, and each phase advances as it did there."""
    before, share = np.divmod(np.arange(0, spectra.shape[1], 1 / factor), 1)
    padded, before = np.pad(spectra, ((0, 0), (0, 2))), before.astype(int)
    magnitude, phase = np.abs(padded), np.angle(padded)
    phases = np.cumsum(np.column_stack([phase[:, 0], np.diff(phase)[:, before[:-1]]]), axis=1)
    return ((1 - share) * magnitude[:, before] + share * magnitude[:, before + 1]) * np.exp(1j * phases)


def _overlap_added(frames: np.ndarray) -> np.ndarray:
    """Of frames that start a quarter of their length apart."""
    total = np.zeros((len(frames) + 3, frames.shape[1] // 4))
    for place, quarter in enumerate(np.split(frames, 4, axis=1)):
        total[place : place + len(frames)] += quarter
    return total.ravel()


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
