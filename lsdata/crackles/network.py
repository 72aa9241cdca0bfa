"""crackle-net as a detector."""

import numpy as np
from scipy.special import expit

from lsdata.audio.signal import blocks, resample, standardise
from lsdata.files import StrPath
from lsdata.model_folder import Model
from lsdata.nets.crackle_net import FRAME, RATE_HZ, STRIDE, load, peak_frames, run_network

_BLOCK = 16 * RATE_HZ
# Wider than all that one frame's output depends on, so block edges leave no trace.
_MARGIN = 48 * STRIDE


def detect(y: np.ndarray, sr: float, model: Model | StrPath | None = None) -> np.ndarray:
    """Peaks of the network's output whose calibrated probability is over a half."""
    stored, net = load(model)
    slope, offset = stored.settings["calibration"]
    sound = standardise(resample(y, sr, RATE_HZ))
    frames = []
    for padded, own in blocks(len(sound), _BLOCK, _MARGIN, align=STRIDE):
        output = run_network(net, sound[padded])
        kept = slice((own.start - padded.start) // FRAME, -(-(own.stop - padded.start) // FRAME))
        frames.append(np.vstack([output.logit.numpy(), output.shape.numpy()])[:, kept])
    logit, back, log_idw, log_two_cd = np.hstack(frames)
    peaks = peak_frames(logit, -offset / slope)
    # The peak's two neighbours see the same crackle, and averaging with them steadies the estimates.
    near = peaks[:, None] + np.arange(-1, 2)
    weights = expit(logit[near].astype(float))
    weights /= weights.sum(axis=1, keepdims=True)
    times_s = (near + 0.5) * FRAME / RATE_HZ
    peak_s, start_s, log_idw, log_two_cd = (
        (weights * values).sum(axis=1)
        for values in (times_s, times_s - 0.005 * back[near], log_idw[near], log_two_cd[near])
    )
    widths_ms = np.column_stack([np.exp(log_idw), 6 * np.exp(log_two_cd)])
    start_s = np.minimum(start_s, peak_s)
    end_s = np.maximum(start_s + widths_ms[:, 1] / 1000, peak_s)
    # The recording does not hold two cycles of a crackle that its end cuts off.
    widths_ms[(start_s < 0) | (end_s > len(y) / sr)] = np.nan
    return np.column_stack([start_s, end_s, peak_s, widths_ms, expit(slope * logit[peaks] + offset)])
