"""From several channels to one."""

from collections.abc import Iterable

import numpy as np

_BAND_HZ = 60, 2000
_MOST_DELAY_S = 0.005
_LEAST_CORRELATION = 0.5
_QUIETEST = 1e-3


def mixing_weights(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """A weight for each channel: an average, with dead channels dropped and inverted ones turned round."""
    count, origin = 0, None
    sums = products = np.zeros(1)
    for block in blocks:
        # Without the offset, the variance of a quiet channel would be lost in rounding.
        origin = block.mean(axis=0) if origin is None else origin
        centred = block - origin
        count, sums, products = count + len(block), sums + centred.sum(axis=0), products + centred.T @ centred
    covariance = products / count - np.outer(sums, sums) / count**2
    level = np.sqrt(np.diag(covariance).clip(0))
    live = _live(level)
    first = np.argmax(live)
    return np.where(covariance[first] < -0.5 * level[first] * level, -1, 1) * live / live.sum()


def _live(level: np.ndarray) -> np.ndarray:
    # Dead means 30 dB below the loudest channel.
    return level >= 0.03 * level.max()


def _swells(samples: np.ndarray, sr: int) -> np.ndarray:
    """Whether each channel grows and fades, as a quiet chest does and an open input's hiss does not."""
    count = len(samples) // (sr // 10)
    if count < 10:
        return np.zeros(samples.shape[1], bool)
    levels = samples[: count * (sr // 10)].reshape(count, -1, samples.shape[1]).std(axis=1)
    quiet, loud = np.quantile(levels, [0.1, 0.9], axis=0)
    return loud > 2 * quiet


def are_unrelated(samples: np.ndarray, sr: int) -> bool:
    """Whether some channel with sound has little in common with the first, in the band of lung sounds."""
    level = samples.std(axis=0)
    live = samples[:, _live(level) | ((level > _QUIETEST * level.max()) & _swells(samples, sr))]
    if live.shape[1] < 2:
        return False
    size = 2 ** (len(live) - 1).bit_length()
    hz = np.fft.rfftfreq(size, 1 / sr)
    spectra = np.fft.rfft(live - live.mean(axis=0), size, axis=0)[hz <= _BAND_HZ[1]]
    spectra[hz[: len(spectra)] < _BAND_HZ[0]] = 0
    # Correlations at 16 kHz, which is fine enough to find the peak.
    length = max(round(size * 16000 / sr), 2)
    lags = np.arange(-(most := min(round(_MOST_DELAY_S * 16000), length // 2)), most)
    peaks = np.abs(np.fft.irfft(spectra * spectra[:, :1].conj(), length, axis=0)[lags]).max(axis=0)
    energies = np.fft.irfft(np.abs(spectra) ** 2, length, axis=0)[0]
    return bool((peaks < _LEAST_CORRELATION * np.sqrt(energies * energies[0])).any())
