"""Scores as text, the way a paper prints them."""

import math

import pandas as pd

from lsdata.metrics.classification import METRIC_NAMES

_LABELS = {"recipe": "Recipe", "front_end": "Front end", "metric": "Metric"}


def metric_name(metric: str) -> str:
    return METRIC_NAMES.get(metric, metric)


def with_interval(value: float, low: float, high: float, *, signed: bool = False) -> str:
    """
    >>> with_interval(0.0123, -0.01, 0.03, signed=True), with_interval(0.5, math.nan, math.nan)
    ('+0.012 (-0.010 to +0.030)', '0.500')
    """
    form = "+.3f" if signed else ".3f"
    if not math.isfinite(value):
        return "undefined"
    return f"{value:{form}}" + (f" ({low:{form}} to {high:{form}})" if math.isfinite(low + high) else "")


def score_cells(scores: pd.DataFrame) -> list[str]:
    return [with_interval(*row) for row in scores[["score", "ci_low", "ci_high"]].to_numpy(dtype=float)]


def difference_cells(scores: pd.DataFrame) -> list[str]:
    rows = scores[["delta", "delta_ci_low", "delta_ci_high"]].to_numpy(dtype=float)
    return [with_interval(*row, signed=True) for row in rows]


def verdict_cells(scores: pd.DataFrame) -> pd.Series:
    is_told = scores.get("conclusive", True) | scores["verdict"].isin(["reference", "not compared"])
    return scores["verdict"].where(is_told, "too few subjects")


def printed_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """A comparison's or an evaluation's table, with its intervals written out."""
    table = scores.filter(list(_LABELS)).assign(metric=scores["metric"].map(metric_name))
    table = table.rename(columns=_LABELS).assign(**{"Score (95% interval)": score_cells(scores)})
    if "verdict" not in scores or (scores["verdict"] == "reference").all():
        return table
    tests = {
        "Difference (95% interval)": difference_cells(scores),
        "Adjusted p": [_p_text(p) for p in scores["p_adjusted"]],
    }
    shown = pd.DataFrame(tests, index=scores.index).mask(scores["verdict"] == "reference", "", axis=0)
    return pd.concat([table, shown], axis=1).assign(Verdict=verdict_cells(scores))


def _p_text(p: float) -> str:
    return "" if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"
