"""One recording to all its findings, and many recordings to two tables."""

from lsdata.analysis.findings import Findings, Methods, analyze_signal
from lsdata.analysis.tables import Analysis

__all__ = ["Analysis", "Findings", "Methods", "analyze_signal"]
