"""Any separator as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from lsdata.errors import choose
from lsdata.separation.registry import separator_function
from lsdata.separation.separate import separate


class Separator(TransformerMixin, BaseEstimator):
    """Replaces each signal by its `crackles`, its `breath`, or `both` stacked in that order.

    `X` is shaped (signals, samples), or is a list of signals of any lengths, which gives a list.

    >>> Separator("wt-fd", sr=8000, part="both").fit_transform(np.ones((3, 800))).shape
    (3, 2, 800)
    """

    def __init__(self, method: str = "iem-fd", *, sr: float, part: str = "crackles") -> None:
        self.method = method
        self.sr = sr
        self.part = part

    def fit(self, X: Any, y: Any = None) -> Self:
        """There is nothing to learn; this checks the names."""
        separator_function(self.method)
        self._rows()
        return self

    def transform(self, X: np.ndarray | Sequence[np.ndarray]) -> np.ndarray | list[np.ndarray]:
        signals = X if isinstance(X, Sequence) else np.asarray(X)
        parts = [np.array(separate(y, sr=self.sr, method=self.method))[self._rows()] for y in signals]
        return np.array(parts) if len({part.shape for part in parts}) == 1 else parts

    def _rows(self) -> int | slice:
        rows: dict[str, int | slice] = {"crackles": 0, "breath": 1, "both": slice(None)}
        return choose("part", self.part, rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
