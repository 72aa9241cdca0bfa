"""Lung-sound research: separate crackles from breath, train classifiers, track every run.

Names load on first use, so that `import lsdata` and `lsdata --help` stay fast.
"""

import os
from importlib import import_module
from typing import Any

from lsdata.errors import DataWarning, InputError

__version__ = "0.1.0"

# This is patient data, and MLflow starts its telemetry on import.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

_HOMES = {
    "Benchmark": "simulate.benchmark",
    "Cohort": "datasets",
    "CrackleMixture": "learn.mixture",
    "Separator": "separation.transformer",
    "analyze": "report.analyze",
    "assess_quality": "quality",
    "benchmark": "experiments.benchmark",
    "check_cohort": "datasets",
    "cluster": "experiments.cluster",
    "compare": "experiments.compare",
    "evaluate": "experiments.use",
    "extent": "experiments.extent",
    "extract_features": "experiments.feature_table",
    "find_crackles": "crackles",
    "find_phases": "breathing",
    "find_wheezes": "wheezes",
    "load_audio": "audio.read",
    "load_cohort": "datasets",
    "load_model": "experiments.use",
    "predict": "experiments.use",
    "register_separator": "separation",
    "separate": "separation",
    "simulate_cohort": "datasets.simulated",
    "stretch": "audio.stretch",
    "study": "experiments.study",
    "train": "experiments.train",
    "workers": "parallel",
}
__all__ = ["DataWarning", "InputError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lsdata' has no attribute {name!r}")
    return getattr(import_module(f"lsdata.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
