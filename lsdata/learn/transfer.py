"""A scikit-learn classifier that fine-tunes lung-net's trunk."""

import copy
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import torch
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from torch import Tensor
from torch.nn import functional

from lsdata.learn.logistic import subject_worth
from lsdata.learn.spectrograms import Spectrograms
from lsdata.learn.splits import fold_pairs, subject_folds
from lsdata.metrics.classification import mean_auc
from lsdata.nets.loop import Scores, Training, fit_network, tensors_for
from lsdata.nets.lung_net import Trunk
from lsdata.nets.transfer_net import WINDOW, TransferNet
from lsdata.nets.weights import seeded, to_arrays, with_arrays

_WINDOWS_AT_ONCE = 128


class FineTuned(ClassifierMixin, BaseEstimator):
    """The mean of `members` copies of `trunk`, each fine-tuned without another share of the subjects.

    All run to the end of their schedule: a few held-out subjects are too noisy to stop by, and their scores
    stay fit to calibrate with.
    """

    def __init__(
        self, trunk: Trunk, shares: list[float], training: Training, members: int = 3, seed: int = 0
    ) -> None:
        self.trunk, self.shares, self.training, self.members, self.seed = (
            trunk,
            shares,
            training,
            members,
            seed,
        )

    def fit(
        self,
        x: Spectrograms,
        y: np.ndarray,
        subjects: np.ndarray,
        checkpoint: Callable[[int], Path] | None = None,
    ) -> Self:
        self.classes_, targets = np.unique(y, return_inverse=True)
        folds = subject_folds(targets, subjects, folds=max(self.members, 3), seed=self.seed)
        splits = [pair for pair in fold_pairs(folds) if len(set(targets[pair[0]])) == len(self.classes_)]
        splits += [(np.arange(len(x)), np.arange(0))] * self.members
        self.nets_, self.histories_, self.splits_ = [], [], splits[: self.members]
        self.held_out_ = np.full((len(x), len(self.classes_)), np.nan)
        for member, (train, held_out) in enumerate(self.splits_):
            net = self._new_net()
            _set_scale(net, x[train])
            history = fit_network(
                net,
                self.training,
                batches=partial(
                    _batches, x[train], targets[train], subjects[train], self.training.batch_size
                ),
                loss=partial(_loss, net),
                validate=partial(_validate, net, x[held_out], targets[held_out]),
                seed=int(np.random.default_rng([self.seed, member]).integers(2**32)),
                checkpoint=checkpoint(member) if checkpoint else None,
            )
            self.nets_.append(net)
            self.histories_.append(history)
            self.held_out_[held_out] = _scores(net, x[held_out])
        return self

    def decision_function(self, x: Spectrograms) -> np.ndarray:
        """Mean log probabilities, as if the classes were equally common."""
        return np.mean([_scores(net, x) for net in self.nets_], axis=0)

    def predict(self, x: Spectrograms) -> np.ndarray:
        return self.classes_[self.decision_function(x).argmax(axis=1)]

    def stored_arrays(self) -> dict[str, np.ndarray]:
        return {f"{k}.{name}": w for k, net in enumerate(self.nets_) for name, w in to_arrays(net).items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> Self:
        self.classes_, self.nets_ = arrays["classes"], []
        for member in range(self.members):
            own = {name.partition(".")[2]: w for name, w in arrays.items() if name.startswith(f"{member}.")}
            self.nets_.append(with_arrays(self._new_net(), own))
        return self

    def _new_net(self) -> TransferNet:
        with seeded(0):
            return TransferNet(copy.deepcopy(self.trunk), self.shares, len(self.classes_))


def _set_scale(net: TransferNet, x: Spectrograms) -> None:
    rows = np.linspace(0, len(x) - 1, min(len(x), 128)).astype(int)
    with torch.no_grad():
        pooled = net.pooled(torch.tensor(x.windows(rows, np.arange(WINDOW)[None])))
    spread = pooled.std(0, correction=0)
    net.get_buffer("centre").copy_(pooled.mean(0))
    net.get_buffer("spread").copy_(spread + 0.2 * spread.mean() + 1e-3)


def _batches(
    x: Spectrograms, targets: np.ndarray, subjects: np.ndarray, size: int, rng: np.random.Generator
) -> Iterator[list[np.ndarray]]:
    """Rare classes are drawn more often, half-way to balance; the loss's weights do the rest."""
    worth = subject_worth(subjects)
    rarity = np.bincount(targets, worth)[targets] ** -0.5
    cumulative = np.cumsum(worth * rarity) / (worth @ rarity)
    while True:
        rows = np.searchsorted(cumulative, rng.random(size)).clip(max=len(x) - 1)
        lengths, pace = x.lengths[rows], np.exp(rng.uniform(-0.15, 0.15, size))
        first = rng.random(size) * np.where(lengths > 1.5 * WINDOW, lengths - WINDOW * pace, lengths)
        frames = (first[:, None] + pace[:, None] * np.arange(WINDOW)).astype(int)
        # Whole features drop out, so that none that happens to mark a subject is leant on.
        kept = (rng.random((size, 1, *x.shape[1:])) > 0.08) / np.float32(0.92)
        yield [x.windows(rows, frames), kept, targets[rows], rarity[rows].astype(np.float32)]


def _loss(net: TransferNet, windows: Tensor, kept: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    losses = functional.cross_entropy(net(windows * kept), targets, reduction="none", label_smoothing=0.05)
    return losses @ weights / weights.sum()


def _scores(net: TransferNet, x: Spectrograms) -> np.ndarray:
    """Log probabilities of whole events. A long event is covered by windows, whose scores are averaged."""
    counts = -(-x.lengths // WINDOW)
    owners = np.repeat(np.arange(len(x)), counts)
    places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    firsts = places * np.maximum(x.lengths - WINDOW, 0)[owners] // np.maximum(counts - 1, 1)[owners]
    sums = np.zeros((len(x), net.head.out_features))
    for start in range(0, len(owners), _WINDOWS_AT_ONCE):
        own = slice(start, start + _WINDOWS_AT_ONCE)
        windows = x.windows(owners[own], firsts[own, None] + np.arange(WINDOW))
        with torch.no_grad():
            np.add.at(sums, owners[own], net(*tensors_for(net, [windows])).cpu().numpy())
    return log_softmax(sums / counts[:, None], axis=1)


def _validate(net: TransferNet, x: Spectrograms, targets: np.ndarray) -> Scores:
    """`val_score` stays level, so the loop keeps the last epoch."""
    if len(np.unique(targets)) < 2:
        return {"val_score": 0.0}
    return {"val_auc": mean_auc(targets, _scores(net, x)), "val_score": 0.0}
