"""The recipe kind `transfer`: lung-net fine-tuned on a cohort, fused with a linear model of its findings."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import Field, field_validator

from lsdata.errors import InputError, warn
from lsdata.extraction.cache import checkpoint_path
from lsdata.extraction.frames import register_frames
from lsdata.extraction.front_ends import keeps_raw
from lsdata.extraction.products import Extraction, weights_digest
from lsdata.features import check_feature_sets
from lsdata.features.lung_net import lung_evidence
from lsdata.learn.calibration import calibrated, fit_calibration
from lsdata.learn.logistic import STORED, SubjectLogistic
from lsdata.learn.spectrograms import Spectrograms
from lsdata.learn.transfer import FineTuned
from lsdata.metrics.classification import mean_auc
from lsdata.model_folder import Model
from lsdata.nets import lung_net
from lsdata.nets.loop import Training
from lsdata.training.recipes import ClassifierRecipe, narrowed, validate_recipe

FINDINGS = "lung-findings"
EVIDENCE = register_frames("lung-evidence", lung_evidence, weights=lung_net.KIND)
# The findings are few and mean the same on any device, so the other features must earn their weight.
_OTHER_TRUST = 0.15
# The network's share of the fused score leaves the first of these only for a clear gain on held-out subjects.
_SHARES, _AUC_PER_SHARE = (0.35, 0.1, 0.6, 0.85), 0.05
_FEWEST_STEPS = 4


class Recipe(ClassifierRecipe):
    # Beside lung-net's findings, for the linear model.
    features: list[str] = Field(default=["lung-net", "log-mel", "bands"])
    members: int = Field(3, ge=1, le=30)
    training: Training = Training(epochs=3, steps_per_epoch=60, learning_rate=1e-3)

    @field_validator("features")
    @classmethod
    def _known_features(cls, names: list[str]) -> list[str]:
        return check_feature_sets(names)


@dataclass(frozen=True)
class Events:
    """The first `findings` columns of `features` are lung-net's findings."""

    frames: Spectrograms
    features: np.ndarray
    findings: int

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, rows: np.ndarray) -> "Events":
        return Events(self.frames[rows], self.features[rows], self.findings)


def products(recipe: Recipe) -> list[str]:
    return list(dict.fromkeys([EVIDENCE, FINDINGS, *recipe.features]))


def inputs(recipe: Recipe, extraction: Extraction) -> Events:
    tables = [extraction.features([name]).to_numpy() for name in products(recipe)[1:]]
    return Events(extraction.frames(EVIDENCE), np.hstack(tables), tables[0].shape[1])


def fit(recipe: Recipe, x: Events, targets: np.ndarray, groups: np.ndarray, key: str) -> Model:
    classes, targets = np.unique(targets, return_inverse=True)
    # Few subjects are soon learnt by heart, however many events they have.
    steps = min(recipe.training.steps_per_epoch, max(len(set(groups)) // 2, _FEWEST_STEPS))
    nets = _networks(recipe, x, recipe.training.model_copy(update={"steps_per_epoch": steps}))
    nets.fit(x.frames, targets, groups, partial(checkpoint_path, key))
    trust = np.where(np.arange(x.features.shape[1]) < x.findings, 1, _OTHER_TRUST)
    linear_scores = np.full_like(nets.held_out_, np.nan)
    for train, held_out in nets.splits_:
        inner = SubjectLogistic(trust).fit(x.features[train], targets[train], groups[train])
        linear_scores[held_out] = inner.decision_function(x.features[held_out])
    known = ~np.isnan(linear_scores[:, 0])
    fused = {share: share * nets.held_out_ + (1 - share) * linear_scores for share in _SHARES}
    aucs = {share: mean_auc(targets[known], scores[known]) for share, scores in fused.items()}
    share = max(_SHARES, key=lambda own: np.nan_to_num(aucs[own]) - _AUC_PER_SHARE * abs(own - _SHARES[0]))
    calibration = fit_calibration(fused[share][known], targets[known])
    linear = SubjectLogistic(trust).fit(x.features, targets, groups)
    settings = {
        "chosen": {"network_share": share, "steps": steps * recipe.training.epochs},
        "validation": {"val_auc": aucs[share]} if np.isfinite(aucs[share]) else {},
        "histories": nets.histories_,
        "lung_net": weights_digest(lung_net.KIND),
    }
    arrays = {
        "classes": classes,
        "calibration": calibration,
        "held_out": calibrated(fused[share], calibration),
    }
    arrays |= {name: getattr(linear, f"{name}_") for name in STORED}
    return Model("transfer", settings, arrays | nets.stored_arrays())


def probabilities(model: Model, x: Events) -> np.ndarray:
    if x.features.shape[1] != len(model.arrays["mean"]):
        raise InputError("the model's weights do not fit its features. Copy or train it again.")
    if model.settings["lung_net"] != weights_digest(lung_net.KIND):
        warn("the model was trained with other lung-net weights, so its features differ. Train it again.")
    recipe, linear = narrowed(validate_recipe(model.recipe), Recipe), SubjectLogistic()
    for name in STORED:
        setattr(linear, f"{name}_", model.arrays[name])
    nets = _networks(recipe, x, recipe.training).restore(model.arrays)
    share = model.settings["chosen"]["network_share"]
    fused = share * nets.decision_function(x.frames) + (1 - share) * linear.decision_function(x.features)
    return calibrated(fused, model.arrays["calibration"])


def _networks(recipe: Recipe, x: Events, training: Training) -> FineTuned:
    views = x.frames.shape[2]
    # The unseparated sound is what the trunk knows, so where there is any it starts from that alone.
    shares = [1.0] + [0.0] * (views - 1) if keeps_raw(recipe.front_end) else [1 / views] * views
    trunk = lung_net.network_of(lung_net.load(None)[0]).trunk
    return FineTuned(trunk, shares, training, recipe.members, recipe.seed)
