"""One recording to all its findings, and many recordings to two tables.

Names load on first use, so that `analyze` can refuse a file before the detectors are imported.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsdata.analysis.findings import Findings, Methods, analyze_signal
    from lsdata.analysis.tables import Analysis

__all__ = ["Analysis", "Findings", "Methods", "analyze_signal"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'tables' if name == 'Analysis' else 'findings'}"), name)
