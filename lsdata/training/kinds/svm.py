"""The recipe kind `svm`: named features of each event, and a tuned support-vector machine."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, field_validator

from lsdata.errors import InputError, warn
from lsdata.extraction.products import Extraction
from lsdata.features import check_feature_sets
from lsdata.learn.svm import restored, stored_form, svm_pipeline
from lsdata.model_folder import Model
from lsdata.training.recipes import ClassifierRecipe, Section

# Every arm of a comparison gets crackle-net's count from the same sound, and Pal's from its own parts.
FAIR_FEATURES = ("log-mel", "mfcc", "bands", "raw-crackles", "pal-crackles")
_PRACTICAL_EVENTS = 20_000


class Search(Section):
    """Every combination is tried in the inner folds. `gamma` is in multiples of 1 / features."""

    kernels: list[Literal["linear", "poly", "rbf"]] = Field(default=["rbf"], min_length=1)
    c: list[PositiveFloat] = Field(default=[0.3, 1, 3], min_length=1)
    gamma: list[PositiveFloat] = Field(default=[0.3, 1], min_length=1)
    inner_folds: int = Field(default=3, ge=2)
    landmarks: int | None = Field(default=None, ge=10)

    @field_validator("kernels", "c", "gamma", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return value if isinstance(value, list | tuple) else [value]


class Recipe(ClassifierRecipe):
    features: list[str] = Field(default=list(FAIR_FEATURES), min_length=1)
    svm: Search = Search()

    quick: ClassVar[bool] = True

    @field_validator("features")
    @classmethod
    def _known_features(cls, names: list[str]) -> list[str]:
        return check_feature_sets(names)


def products(recipe: Recipe) -> list[str]:
    return recipe.features


def inputs(recipe: Recipe, extraction: Extraction) -> np.ndarray:
    return extraction.features(recipe.features).to_numpy()


def fit(recipe: Recipe, x: np.ndarray, targets: np.ndarray, groups: np.ndarray, key: str) -> Model:
    if len(x) > _PRACTICAL_EVENTS and not recipe.svm.landmarks:
        warn(f"an exact SVM is slow on {len(x):,} events. --set svm.landmarks=1000 approximates its kernel.")
    pipeline = svm_pipeline(**recipe.svm.model_dump(), seed=recipe.seed).fit(x, targets, svm__subjects=groups)
    chosen, arrays = stored_form(pipeline)
    inner_auc = pipeline["svm"].inner_auc_
    validation = {"val_auc": inner_auc} if math.isfinite(inner_auc) else {}
    return Model(
        "svm", {"chosen": chosen, "validation": validation}, arrays | {"held_out": pipeline["svm"].held_out_}
    )


def probabilities(model: Model, x: np.ndarray) -> np.ndarray:
    if x.shape[1] != len(model.arrays["mean"]):
        raise InputError("the model's weights do not fit its features. Copy or train it again.")
    return restored(model.settings["chosen"], model.arrays).predict_proba(x)
