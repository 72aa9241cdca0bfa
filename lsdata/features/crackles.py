"""Crackle rate and width statistics of each event."""

import numpy as np
import pandas as pd

from lsdata.crackles import find_crackles

_STATISTICS = {"p10": 0.1, "median": 0.5, "p90": 0.9}


def _inside(crackles: pd.DataFrame, spans: np.ndarray) -> np.ndarray:
    """(first, last + 1) of the crackles whose peak is in each span."""
    return np.searchsorted(crackles["peak_s"].to_numpy(), spans)


def crackles_per_second(crackles: pd.DataFrame, spans: np.ndarray) -> np.ndarray:
    """A rate, since a count would carry the event's duration."""
    return np.diff(_inside(crackles, spans))[:, 0] / (spans[:, 1] - spans[:, 0])


def crackle_statistics(
    y: np.ndarray, sr: int, spans: np.ndarray, *, method: str = "crackle-net"
) -> pd.DataFrame:
    """The detector runs on `y` as it is given: the unseparated sound, or a front end's crackle part."""
    crackles = find_crackles(y, sr=sr, method=method, separator="raw")
    columns = {"crackles_per_s": crackles_per_second(crackles, spans)}
    bounds = _inside(crackles, spans)
    for width in ("idw", "two_cd"):
        values = crackles[f"{width}_ms"].to_numpy()
        quantiles = np.full((len(spans), len(_STATISTICS)), np.nan)
        for row, (first, last) in zip(quantiles, bounds, strict=True):
            if len(own := values[first:last][np.isfinite(values[first:last])]):
                row[:] = np.quantile(own, list(_STATISTICS.values()))
        columns |= {
            f"{width}_{name}_ms": column for name, column in zip(_STATISTICS, quantiles.T, strict=True)
        }
    return pd.DataFrame(columns)
