"""Running phase-cnn over a recording of any length."""

import numpy as np
import torch

from lsdata.audio.signal import blocks
from lsdata.breathing.decode import NEITHER
from lsdata.breathing.spectrum import FRAME_S, over_floor, sounding_frames
from lsdata.nets.phase_net import CLASSES, PhaseNet

# Each block has its own floor, so that the stethoscope may move in the course of a long recording.
_BLOCK = round(16 / FRAME_S)
_MARGIN = round(4 / FRAME_S)


def frame_probabilities(net: PhaseNet, power: np.ndarray) -> np.ndarray:
    """The chance of neither, inspiration and expiration in each frame, shaped (3, frames)."""
    device = next(net.parameters()).device
    probabilities = np.empty((CLASSES, power.shape[1]))
    for wide, block in blocks(power.shape[1], _BLOCK, _MARGIN):
        levels = torch.as_tensor(network_input(power[:, wide])[None], device=device)
        with torch.no_grad():
            output = net(levels)[0].softmax(0).cpu().numpy()
        probabilities[:, block] = output[:, block.start - wide.start : block.stop - wide.start]
    probabilities[:, ~sounding_frames(power)] = np.eye(CLASSES)[:, [NEITHER]]
    return probabilities


def network_input(power: np.ndarray) -> np.ndarray:
    return np.log(over_floor(power) + np.float32(0.1))
