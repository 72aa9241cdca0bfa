"""crackle-net as a separator."""

import numpy as np

from lsdata.audio.signal import resample
from lsdata.nets.crackle_net import RATE_HZ, CrackleNet, load, run_network


def crackle_net(y: np.ndarray, sr: float, *, net: CrackleNet | None = None) -> np.ndarray:
    """The network works at 4 kHz, so whatever lies above 1.8 kHz stays with the breath."""
    waveform = run_network(net or load(None)[1], resample(y, sr, RATE_HZ)).waveform.numpy()
    # Rounding in the two resamplings could otherwise leave the result short.
    return resample(np.pad(waveform, (0, 2)).astype(float), RATE_HZ, sr)[: len(y)]
