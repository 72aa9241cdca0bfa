"""The default counter: lung-net finds the clicks and says which are crackles; crackle-net measures them."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit, logit

from lsdata.audio.signal import resample
from lsdata.audio.spans import merge_spans
from lsdata.crackles.network import distinct, measured, placed
from lsdata.files import StrPath
from lsdata.hearing.listen import Heard, listen, thresholds_of
from lsdata.hearing.views import FRAME_S, RATE_HZ
from lsdata.model_folder import Model
from lsdata.nets import crackle_net
from lsdata.nets.lung_net import CRACKLE

# Crackles come back with each breath and stray clicks do not, so the seconds around a click have a say.
_CONTEXT_S, _USUAL_SHARE, _CONTEXT_LIMITS = 12.0, 0.08, (-2.0, 2.0)
# All that crackle-net hears of a crackle lies within this of it.
_SURROUNDINGS_S = 0.4
_LONGEST_S = 16.0
# In crackle-net's frames of 2 ms.
_SEARCH = np.arange(-1, 2)


def detect(y: np.ndarray, sr: float, model: Model | StrPath | None = None) -> np.ndarray:
    """`y` has unit RMS."""
    sound = resample(y, sr, RATE_HZ)
    times_s, log_odds = crackle_clicks(listen(sound, model), thresholds_of(model).crackle)
    net, rows = crackle_net.load(None)[1], [np.empty((5, 0))]
    for start_s, end_s in merge_spans(times_s[:, None] + [-_SURROUNDINGS_S, _SURROUNDINGS_S]):
        for first_s in np.arange(start_s, end_s, _LONGEST_S):
            own = slice(*np.searchsorted(times_s, [first_s, min(first_s + _LONGEST_S, end_s)]))
            if own.stop > own.start:
                rows.append(_measured_near(net, sound, times_s[own], log_odds[own]))
    found = distinct(np.hstack(rows))
    return np.column_stack([placed(found, len(y) / sr), expit(found[4])])


def crackle_clicks(heard: Heard, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """The time and log odds of each click whose own evidence, its frame's and its context's add up."""
    times_s, own = heard.clicks.T
    frames = np.minimum((times_s / FRAME_S).astype(int), heard.sounds.shape[1] - 1)
    around = uniform_filter1d(expit(heard.sounds[CRACKLE].astype(float)), round(_CONTEXT_S / FRAME_S))
    context = np.clip(logit(around[frames].clip(1e-6, 0.999)) - logit(_USUAL_SHARE), *_CONTEXT_LIMITS)
    log_odds = own + heard.sounds[CRACKLE, frames] + context
    kept = log_odds >= logit(threshold)
    return times_s[kept], log_odds[kept]


def _measured_near(
    net: crackle_net.CrackleNet, sound: np.ndarray, times_s: np.ndarray, log_odds: np.ndarray
) -> np.ndarray:
    first = max(int((times_s[0] - _SURROUNDINGS_S) * RATE_HZ) // crackle_net.STRIDE * crackle_net.STRIDE, 0)
    stretch = sound[first : int((times_s[-1] + _SURROUNDINGS_S) * RATE_HZ)]
    output = crackle_net.run_network(net, stretch)
    near = ((times_s * RATE_HZ - first) // crackle_net.FRAME).astype(int)[:, None] + _SEARCH
    near = near.clip(0, len(output.logit) - 1)
    frames = near[np.arange(len(near)), output.logit.numpy()[near].argmax(axis=1)]
    return np.vstack([measured(net, stretch, output, frames, first)[0], log_odds])
