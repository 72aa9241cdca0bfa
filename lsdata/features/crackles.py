"""Crackle rate and width statistics of each event."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import runs
from lsdata.crackles.find import crackle_rows
from lsdata.features.spans import span_slices
from lsdata.separation import RAW

_STATISTICS = {"p10": 0.1, "median": 0.5, "p90": 0.9}
_NAMES = ["crackles_per_s", *(f"{width}_{name}_ms" for width in ("idw", "two_cd") for name in _STATISTICS)]
_CONTEXT_S = 0.25


def crackles_per_second(peaks_s: ArrayLike, spans: np.ndarray) -> np.ndarray:
    """A rate, since a count would carry the event's duration."""
    return np.diff(np.searchsorted(np.asarray(peaks_s), spans))[:, 0] / (spans[:, 1] - spans[:, 0])


def crackle_statistics(
    y: np.ndarray, sr: int, spans: np.ndarray, *, method: str = "crackle-net"
) -> pd.DataFrame:
    """The detector runs on `y` as it is given: the unseparated sound, or a part from a front end."""
    crackles = _near_events(y, sr, spans, method)
    values = np.full((len(spans), len(_NAMES)), np.nan)
    values[:, 0] = crackles_per_second(crackles[:, 0], spans)
    for row, (first, last) in zip(values, np.searchsorted(crackles[:, 0], spans), strict=True):
        widths = crackles[first:last, 1:]
        if len(widths := widths[np.isfinite(widths).all(axis=1)]):
            row[1:] = np.quantile(widths, list(_STATISTICS.values()), axis=0).T.ravel()
    return pd.DataFrame(values, columns=_NAMES)


def _near_events(y: np.ndarray, sr: int, spans: np.ndarray, method: str) -> np.ndarray:
    """Each crackle's peak, IDW and 2CD. The network looks only nearby, so it skips the rest of the sound."""
    wanted = np.full(len(y), method != "crackle-net")
    for span in span_slices(spans + np.array([-_CONTEXT_S, _CONTEXT_S]), sr, len(y)):
        wanted[span] = True
    return np.vstack(
        [crackle_rows(y[a:b], sr, method, RAW)[:, 2:5] + (a / sr, 0, 0) for a, b in runs(wanted)]
    )


def _by_rules(method: str, y: np.ndarray, sr: int, spans: np.ndarray) -> pd.DataFrame:
    return crackle_statistics(y, sr, spans, method=method).add_prefix(f"{method}_")


pal_statistics = partial(_by_rules, "pal")
yi_statistics = partial(_by_rules, "yi")
