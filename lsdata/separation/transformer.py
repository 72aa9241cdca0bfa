"""Any separator as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_array, validate_data

from lsdata.errors import InputError, choose
from lsdata.separation.registry import separator_function
from lsdata.separation.separate import Parts, separate


class Separator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replaces each signal by one of its parts, as a step of a scikit-learn pipeline.

    `X` is shaped (signals, samples), or is a list of signals of any lengths, which gives a list. Nothing is
    learnt, so `transform` needs no `fit`, and takes longer or shorter signals than `fit` saw. The lengths
    must agree only where columns have names, and a single column is refused as a signal turned on its side.

    Parameters
    ----------
    method : str, default "iem-fd"
        Any separator's name, as in `separate`.
    sr : float
        The sampling rate in Hz.
    part : {"crackles", "breath", "both"}, default "crackles"
        `both` gives the shape (signals, 2, samples), the crackles first. In a DataFrame from `set_output`
        they stand side by side.

    Examples
    --------
    >>> Separator("wt-fd", sr=8000, part="both").fit_transform(np.ones((3, 800))).shape
    (3, 2, 800)
    """

    def __init__(self, method: str = "iem-fd", *, sr: float, part: str = "crackles") -> None:
        self.method = method
        self.sr = sr
        self.part = part

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings and `X`, and note its columns. `y` is ignored."""
        separator_function(self.method)
        self._rows()
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if X is not None and not _is_ragged(X):
            self._signals(X, reset=True)
        return self

    def transform(self, X: np.ndarray | Sequence[np.ndarray]) -> np.ndarray | list[np.ndarray]:
        """The chosen part of each signal of `X`."""
        signals = X if _is_ragged(X) else self._signals(X, reset=False)
        parts = [np.array(separate(y, sr=self.sr, method=self.method))[self._rows()] for y in signals]
        if len({part.shape for part in parts}) == 1:
            return np.array(parts).reshape(len(parts), -1) if self._gives_tables() else np.array(parts)
        if self._gives_tables():
            raise InputError("signals of different lengths make no table. Cut them, or leave out set_output.")
        return parts

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The names of the samples that `fit` saw, or `input_features`; for `both`, once for each part."""
        # scikit-learn would take a transformer that needs no fit to know its columns already.
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError("a Separator names its columns once it is fitted on signals of one length.")
        names = super().get_feature_names_out(input_features)
        if self.part != "both":
            return names
        return np.array([f"{part}_{name}" for part in Parts._fields for name in names], dtype=object)

    def _signals(self, X: Any, *, reset: bool) -> np.ndarray:
        try:
            if reset or self._gives_tables() or hasattr(self, "feature_names_in_"):
                return validate_data(self, X, reset=reset)
            signals = check_array(X, estimator=self, input_name="X")
            return validate_data(self, signals, reset=False) if signals.shape[1] == 1 else signals
        except ValueError as error:
            raise InputError(str(error)) from None

    def _gives_tables(self) -> bool:
        chosen = getattr(self, "_sklearn_output_config", {})
        return chosen.get("transform", get_config()["transform_output"]) != "default"

    def _rows(self) -> int | slice:
        rows: dict[str, int | slice] = {"crackles": 0, "breath": 1, "both": slice(None)}
        return choose("part", self.part, rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _is_ragged(X: Any) -> bool:
    """Whether it is a collection of signals that is no table: of several lengths, or an array of arrays."""
    if isinstance(X, Sequence):
        return len({np.shape(y) for y in X}) != 1
    return getattr(X, "ndim", None) == 1 and X.dtype == object
