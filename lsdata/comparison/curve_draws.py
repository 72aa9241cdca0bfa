"""Which subjects train each point of a learning curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsdata.comparison.protocols import Design, Fold
from lsdata.errors import InputError, some, warn
from lsdata.learn.splits import subject_order

_FEWEST, _FIRST_DEFAULT = 2, 4


class Draw(NamedTuple):
    """One fit: on `subjects` of a fold's training subjects, tested on all of that fold's test side."""

    subjects: int
    repeat: int
    number: int
    seed: int
    fold: Fold


def draws(plan: Design, wanted: Sequence[int] | None, repeats: int, folds: int, seed: int) -> list[Draw]:
    """Within a fold, each size keeps the subjects of the one before, so that sizes differ by size alone."""
    targets, groups = (plan.task.events[name].to_numpy() for name in ("target", "group"))
    splits = [plan.folds(folds, (seed + repeat) % 2**32) for repeat in range(repeats)]
    sizes = curve_sizes(wanted, min(len(set(groups[fold.train])) for own in splits for fold in own))
    found = []
    for repeat, own in enumerate(splits):
        for number, (train, test) in enumerate(own):
            rng = np.random.default_rng([seed, repeat, number])
            places, own_seed = subject_order(targets[train], groups[train], rng), int(rng.integers(2**32))
            found += [Draw(n, repeat, number, own_seed, Fold(train[places < n], test)) for n in sizes]
    return sorted(found, key=lambda draw: draw[:3])


def curve_sizes(wanted: Sequence[int] | None, most: int) -> list[int]:
    """Those that were asked for, or else doublings, up to the `most` that every fold can train on.

    >>> curve_sizes(None, 79), curve_sizes(None, 5)
    ([4, 8, 16, 32, 79], [2, 5])
    """
    if most <= _FEWEST:
        raise InputError(f"only {most} subjects are left to train on, which makes no curve. Add subjects.")
    if wanted is None or not len(wanted):
        doublings = [_FIRST_DEFAULT << k for k in range(most.bit_length())]
        return [*([size for size in doublings if size * 1.4 <= most] or [_FEWEST]), most]
    if odd := [size for size in wanted if not isinstance(size, int | np.integer) or size < _FEWEST]:
        raise InputError(f"cannot train on {some(odd)} subjects. Give whole numbers from {_FEWEST}.")
    if over := sorted(size for size in wanted if size > most):
        warn(f"only {most} subjects are left to train on, so the curve ends there, short of {some(over)}.")
    return sorted({min(int(size), most) for size in wanted})
