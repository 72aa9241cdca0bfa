"""Cutting a recording, or its frames, into events."""

import numpy as np
import pandas as pd


def span_slices(spans: np.ndarray, rate_hz: float, length: int) -> list[slice]:
    """Each span as a slice of `length` samples or frames. None is empty."""
    starts = np.clip(np.round(spans[:, 0] * rate_hz).astype(int), 0, length - 1)
    stops = np.clip(np.round(spans[:, 1] * rate_hz).astype(int), starts + 1, length)
    return [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]


def duration(y: np.ndarray, sr: int, spans: np.ndarray) -> pd.DataFrame:
    """In no default recipe: it gives the label away, in opposite directions on SPRSound and ICBHI."""
    return pd.DataFrame({"duration_s": spans[:, 1] - spans[:, 0]})
