"""Severity classes from one two-microphone measure, fitted to labelled examples (Ntoas 2015, figure 4.11)."""

import numpy as np
import pandas as pd

SEVERITIES = ("low", "medium", "high")


def fit_classes(values: pd.Series, severities: pd.Series) -> pd.DataFrame:
    """Each class's `mean`, and the `lower` and `upper` limits of the values that it takes.

    The limits lie midway between means: a linear discriminant with equal priors.

    >>> fit_classes(pd.Series([1.0, 3.0, 8.0]), pd.Series(["low", "low", "high"]))["upper"].to_dict()
    {'low': 5.0, 'high': inf}
    """
    classes = values.groupby(severities).agg(examples="size", mean="mean").sort_values("mean")
    limits = (classes["mean"].to_numpy()[:-1] + classes["mean"].to_numpy()[1:]) / 2
    return classes.assign(lower=[-np.inf, *limits], upper=[*limits, np.inf])


def classify(classes: pd.DataFrame, value: float) -> str | None:
    return None if np.isnan(value) else str(classes.index[np.searchsorted(classes["upper"], value)])


def held_out_classes(values: pd.Series, severities: pd.Series, subjects: pd.Series) -> pd.Series:
    """The class of each example, with limits fitted to the other subjects."""
    predicted = pd.Series(None, index=values.index, dtype=object)
    for subject in subjects.unique():
        own = subjects == subject
        classes = fit_classes(values[~own], severities[~own])
        predicted[own] = [classify(classes, value) for value in values[own]]
    return predicted
