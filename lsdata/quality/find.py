"""The stretches of a recording that should not be counted, and a verdict on the whole."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.quality.faults import clipped_spans, dead_spans

CAUSES = ("clipping", "silence", "dropout", "rubbing")


def find_artifacts(y: ArrayLike, *, sr: float) -> pd.DataFrame:
    """`start_s`, `end_s` and `cause` of each flagged stretch, in order."""
    signal = as_signal(y, sr)
    found = clipped_spans(signal, sr), *dead_spans(signal, sr), np.empty((0, 2))
    spans = np.concatenate(found).clip(0, len(signal) / sr)
    causes = np.repeat(CAUSES, [len(part) for part in found])
    order = np.argsort(spans[:, 0], kind="stable")
    return pd.DataFrame({"start_s": spans[order, 0], "end_s": spans[order, 1], "cause": causes[order]})


def quality_verdict(flagged_share: float) -> str:
    return "poor" if flagged_share >= 0.3 else "fair" if flagged_share >= 0.05 else "good"
