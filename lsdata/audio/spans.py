"""Stretches of time, as arrays of (start_s, end_s) rows."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def times_of(events: pd.DataFrame) -> np.ndarray:
    """The spans of a table with `start_s` and `end_s`."""
    return np.column_stack([events[name].to_numpy(dtype=float) for name in ("start_s", "end_s")])


def merge_spans(spans: ArrayLike, *, gap_s: float = 0.0) -> np.ndarray:
    """The union in order of time, with gaps of up to `gap_s` closed.

    >>> merge_spans([[3, 4], [0, 2], [1, 2.5]]).tolist()
    [[0.0, 2.5], [3.0, 4.0]]
    """
    rows = np.asarray(spans, dtype=float).reshape(-1, 2)
    if not len(rows):
        return rows
    starts, ends = rows[np.argsort(rows[:, 0])].T
    reach = np.maximum.accumulate(ends)
    breaks = starts[1:] > reach[:-1] + gap_s
    return np.column_stack([starts[np.append(True, breaks)], reach[np.append(breaks, True)]])


def covered_s(spans: ArrayLike, by: ArrayLike) -> np.ndarray:
    """How many seconds of each span lie within any row of `by`.

    >>> covered_s([[0, 10], [4, 5]], by=[[1, 3], [2, 4.5]]).tolist()
    [3.5, 0.5]
    """
    rows, cover = np.asarray(spans, dtype=float).reshape(-1, 2), merge_spans(by)
    if not len(cover):
        return np.zeros(len(rows))
    so_far = np.repeat(np.append(0, np.cumsum(cover[:, 1] - cover[:, 0])), 2)[1:-1]
    return np.diff(np.interp(rows, cover.ravel(), so_far))[:, 0]
