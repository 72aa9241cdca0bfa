"""Scores by stratum, and shortcuts."""

from lsdata.metrics.breakdown import breakdown
from lsdata.training.confounds import shortcut_scores

__all__ = ["breakdown", "shortcut_scores"]
