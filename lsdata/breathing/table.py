"""The table of phases that every detector gives and every measure takes."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from lsdata.audio.spans import times_of
from lsdata.errors import InputError

INSPIRATION, EXPIRATION = PHASES = ("inspiration", "expiration")

Phase = tuple[float, float, str]


def phase_table(phases: Iterable[Phase], duration_s: float) -> pd.DataFrame:
    """Cut off at the recording's end, which a detector's last frame may pass."""
    cut = [(start_s, min(end_s, duration_s), label) for start_s, end_s, label in phases]
    table = pd.DataFrame([row for row in cut if row[0] < row[1]], columns=["start_s", "end_s", "label"])
    return table.astype({"start_s": float, "end_s": float, "label": str})


def require_columns(table: pd.DataFrame, columns: Sequence[str], what: str) -> None:
    """Refuse a table that lacks a column, or that mixes the times of several recordings."""
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise InputError(f"the {what} must be a DataFrame with the columns {', '.join(columns)}.")
    if "recording" in table and table["recording"].nunique() > 1:
        raise InputError(f"the {what} are from several recordings. Pass one recording's at a time.")


def ordered_phases(table: pd.DataFrame) -> pd.DataFrame:
    """The inspirations and expirations among one recording's events, in order of their start."""
    require_columns(table, ["start_s", "end_s", "label"], "phases")
    # In NumPy, since pandas would take longer over these few rows than the networks over the sound.
    rows = np.flatnonzero(table["label"].isin(PHASES))
    starts, ends = (table[name].to_numpy()[rows].astype(float) for name in ("start_s", "end_s"))
    if not (np.isfinite(ends - starts) & (ends > starts)).all():
        raise InputError("a phase has no times, or does not end after it starts. Correct or drop it.")
    order = np.argsort(starts, kind="stable")
    return pd.DataFrame(
        {"start_s": starts[order], "end_s": ends[order], "label": table["label"].array[rows[order]]}
    )


def spans_of(phases: pd.DataFrame, label: str) -> np.ndarray:
    """(start_s, end_s) of each phase with this label, shaped (phases, 2)."""
    return times_of(phases)[phases["label"].to_numpy(dtype=object, na_value="") == label]
