"""crackle-net's second stage, which measures each crackle from a close look at its waveform.

The U-Net sees only magnitudes in 2 ms frames, too coarse for a width. This stage sees signed
samples, aligned on the crackle's largest deflection to an eighth of a sample.
"""

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn

# In samples at 4 kHz: the look runs from 8 ms before the largest deflection to 16 ms after it.
_BEFORE, _AFTER, _SEARCH, _SPARE = 32, 64, 10, 22
_CUT = _BEFORE + _AFTER + 2 * (_SEARCH + _SPARE)
_FINER = 8
_HINTS = 5
INPUTS = 3 * (_BEFORE + _AFTER) + _HINTS
_F = np.fft.rfftfreq(_CUT, 1 / 4000)
# Two views of the sound: without its rumble, and with its faint high end lifted.
_VIEWS = np.array([_F**4 / (_F**4 + 90.0**4), (_F / 400) ** 2 / (1 + (_F / 1000) ** 2)])
_FADE = np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(_CUT), np.arange(_CUT)[::-1]) / _SPARE, 1)) ** 2


class WidthNet(nn.Module):
    """Corrects the U-Net's time from onset to peak (in units of 5 ms), log IDW and log(2CD / 6 ms)."""

    def __init__(self) -> None:
        super().__init__()
        self.entry = nn.Sequential(nn.Linear(INPUTS, 192), nn.SiLU())
        self.middle = nn.ModuleList(nn.Sequential(nn.Linear(192, 192), nn.SiLU()) for _ in range(3))
        self.exit = nn.Linear(192, 3)
        nn.init.zeros_(self.exit.weight)

    def forward(self, looks: Tensor) -> Tensor:
        x = self.entry(looks)
        for layer in self.middle:
            x = x + layer(x)
        return looks[:, -3:] + self.exit(x)


def close_looks(
    y: np.ndarray, waveform: np.ndarray, centres: np.ndarray, shapes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`WidthNet`'s inputs, and the place (in samples) and height of each crackle's largest deflection.

    `centres` are whole samples, and `shapes`, shaped (crackles, 3), the U-Net's estimates there.
    """
    lead = _BEFORE + _SEARCH + _SPARE
    window = centres[:, None] + np.arange(_CUT)
    sound, crackle = (
        fft.rfft(np.pad(signal, (lead, _CUT), "edge")[window] * _FADE) for signal in (y, waveform)
    )
    spectra = np.stack([crackle, *(sound * view for view in _VIEWS)], axis=1).astype(np.complex64)
    fine = fft.irfft(spectra, _CUT * _FINER) * _FINER
    first = (lead - _SEARCH) * _FINER
    peaks = first + np.abs(fine[:, 0, first : first + 2 * _SEARCH * _FINER]).argmax(axis=1)
    looks = np.take_along_axis(fine, peaks[:, None, None] + _FINER * np.arange(-_BEFORE, _AFTER), axis=2)
    heights = looks[:, 0, _BEFORE]
    sizes = np.abs(looks[:, :, _BEFORE - 12 : _BEFORE + 20]).max(axis=2) + 1e-12
    looks = (looks * (2 * np.sign(heights)[:, None] / sizes)[:, :, None]).clip(-5, 5)
    shift = peaks / _FINER - lead
    hints = np.log(sizes[:, 1:] / sizes[:, :1]).clip(-4, 4)
    estimates = shapes + np.outer(shift / 20, [1, 0, 0])
    inputs = np.hstack([looks.reshape(len(centres), INPUTS - _HINTS), hints, estimates])
    return inputs.astype(np.float32), centres + shift, np.abs(heights)


def measure(net: WidthNet, looks: np.ndarray) -> np.ndarray:
    with torch.inference_mode():
        return net(torch.from_numpy(looks)).numpy().astype(float)
