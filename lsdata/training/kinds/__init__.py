"""The kinds of model. Each is one module with:

- `Recipe`, a subclass of `BaseRecipe`;
- `train(recipe, cohort, run) -> Model`, where `cohort` is None if the user gave none;
- `predict(model, cohort) -> DataFrame` with `recording`, `start_s`, `end_s`, `predicted` and `p_<class>`;
- `evaluate(model, cohort) -> DataFrame` with `metric`, `score`, `ci_low` and `ci_high`.

The cohorts that they get have been through `readable`.
"""

from importlib import import_module
from types import ModuleType

from lsdata.errors import choose

_MODULES = {
    "svm": "kinds.svm",
    "cnn": "kinds.cnn",
    "phase-cnn": "phase_cnn.kind",
    "crackle-net": "crackle_net.kind",
    "artifact-lda": "kinds.artifact_lda",
    "crackle-types": "kinds.crackle_types",
}


def kind_module(kind: str) -> ModuleType:
    return import_module(f"lsdata.training.{choose('kind', kind, _MODULES)}")
