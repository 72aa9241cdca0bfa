"""Lung-sound research: separate crackles from breath, train classifiers, track every run.

Names load on first use, so that `import lsdata` and `lsdata --help` stay fast.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from lsdata.errors import DataWarning, InputError

if TYPE_CHECKING:
    from lsdata.audio.read import load_audio
    from lsdata.audio.stretch import stretch
    from lsdata.breathing import find_phases
    from lsdata.crackles import find_crackles
    from lsdata.datasets import Cohort, check_cohort, load_cohort
    from lsdata.datasets.simulated import simulate_cohort
    from lsdata.experiments.benchmark import benchmark
    from lsdata.experiments.cluster import cluster
    from lsdata.experiments.compare import compare
    from lsdata.experiments.extent import extent
    from lsdata.experiments.feature_table import extract_features
    from lsdata.experiments.study import study
    from lsdata.experiments.train import train
    from lsdata.experiments.use import evaluate, load_model, predict
    from lsdata.learn.mixture import CrackleMixture
    from lsdata.parallel import workers
    from lsdata.quality import assess_quality
    from lsdata.report.analyze import analyze
    from lsdata.separation import register_separator, separate
    from lsdata.separation.transformer import Separator
    from lsdata.simulate.benchmark import Benchmark
    from lsdata.wheezes import find_wheezes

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
__all__ = [
    "Benchmark",
    "Cohort",
    "CrackleMixture",
    "DataWarning",
    "InputError",
    "Separator",
    "analyze",
    "assess_quality",
    "benchmark",
    "check_cohort",
    "cluster",
    "compare",
    "evaluate",
    "extent",
    "extract_features",
    "find_crackles",
    "find_phases",
    "find_wheezes",
    "load_audio",
    "load_cohort",
    "load_model",
    "predict",
    "register_separator",
    "separate",
    "simulate_cohort",
    "stretch",
    "study",
    "train",
    "workers",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lsdata' has no attribute {name!r}")
    return getattr(import_module(f"lsdata.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
