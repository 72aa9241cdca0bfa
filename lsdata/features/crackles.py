"""Crackle rate and width statistics of each event."""

from functools import partial

import numpy as np
import pandas as pd

from lsdata.audio.signal import runs
from lsdata.crackles import find_crackles
from lsdata.features.spans import span_slices

_STATISTICS = {"p10": 0.1, "median": 0.5, "p90": 0.9}
_CONTEXT_S = 0.25
_COLUMNS = ["peak_s", "idw_ms", "two_cd_ms"]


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
    crackles = _near_events(y, sr, spans, method)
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


def _near_events(y: np.ndarray, sr: int, spans: np.ndarray, method: str) -> pd.DataFrame:
    """The network looks only nearby, so it can skip what lies between events. The rules use the whole."""
    wanted = np.full(len(y), method != "crackle-net")
    for span in span_slices(spans + np.array([-_CONTEXT_S, _CONTEXT_S]), sr, len(y)):
        wanted[span] = True
    found = []
    for start, stop in runs(wanted):
        crackles = find_crackles(y[start:stop], sr=sr, method=method, separator="raw")
        found.append(crackles[_COLUMNS].to_numpy() + np.array([start / sr, 0, 0]))
    return pd.DataFrame(np.vstack([np.empty((0, 3)), *found]), columns=_COLUMNS)


def _by_rules(method: str, y: np.ndarray, sr: int, spans: np.ndarray) -> pd.DataFrame:
    return crackle_statistics(y, sr, spans, method=method).add_prefix(f"{method}_")


pal_statistics = partial(_by_rules, "pal")
yi_statistics = partial(_by_rules, "yi")
