"""Scores within each device, site and range of durations, where none of these can give the label away."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lsdata.metrics.comparison import ArmScores, people

_COLUMNS = ["arm", "by", "value", "subjects", "events", "metric", "score", "ci_low", "ci_high"]
_MOST_LEVELS = 40


def breakdown(
    units: pd.DataFrame, arms: Sequence[Sequence[np.ndarray]], metric: str, corpus: str
) -> pd.DataFrame:
    """Each arm's score on the tested units of each stratum. The intervals hold the trainings fixed."""
    tables = []
    for column, value, rows in _strata(units):
        own = units.iloc[rows]
        parts = [[p[rows] for p in arm] for arm in arms]
        scores = ArmScores(own["target"], people(own), parts, corpus=corpus).scores([metric])
        tables.append(scores.assign(by=column, value=value, subjects=people(own).nunique(), events=len(own)))
    return pd.concat(tables, ignore_index=True)[_COLUMNS] if tables else pd.DataFrame(columns=_COLUMNS)


def _strata(units: pd.DataFrame) -> Iterator[tuple[str, object, np.ndarray]]:
    for column in ("device", "site"):
        if column in units and 0 < units[column].nunique() <= _MOST_LEVELS:
            for value, rows in units.groupby(units[column].fillna("unknown")).indices.items():
                yield column, value, rows
    seconds = (units["end_s"] - units["start_s"]).round(2).to_numpy(dtype=float)
    quartiles = np.searchsorted(np.quantile(seconds, [0.25, 0.5, 0.75]), seconds)
    for quartile in np.unique(quartiles) if np.ptp(quartiles) else ():
        rows = np.flatnonzero(quartiles == quartile)
        yield "duration", f"{seconds[rows].min():g}-{seconds[rows].max():g} s", rows
