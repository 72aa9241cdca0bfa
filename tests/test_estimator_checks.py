"""Every public estimator, under scikit-learn's own checks."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import lsdata

ESTIMATORS = [lsdata.Separator(sr=8000), lsdata.CrackleMixture(max_clusters=3)]
SIGNALS = np.random.default_rng(0).standard_normal((3, 400))


def test_no_public_estimator_is_left_out():
    public = [getattr(lsdata, name) for name in lsdata.__all__ if name[0].isupper()]
    assert {own for own in public if issubclass(own, BaseEstimator)} == set(map(type, ESTIMATORS))


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "set_output_transform",
        "set_output_transform_pandas",
        "global_output_transform_pandas",
        "transformer_get_feature_names_out",
        "transformer_get_feature_names_out_pandas",
        "get_feature_names_out_error",
        "dataframe_column_names_consistency",
    ],
)
def test_the_separator_passes_the_checks_of_tables_too(check):
    getattr(estimator_checks, f"check_{check}")("Separator", ESTIMATORS[0])


def test_both_parts_stand_side_by_side_in_a_table():
    steps = make_pipeline(lsdata.Separator("highpass", sr=8000, part="both"), StandardScaler())
    table = steps.set_output(transform="pandas").fit(SIGNALS)[0].transform(SIGNALS)
    assert list(table.columns[[0, 400]]) == ["crackles_x0", "breath_x0"]
    np.testing.assert_allclose(
        table.filter(like="crackles").to_numpy() + table.filter(like="breath"), SIGNALS
    )
    with pytest.raises(lsdata.InputError, match="different lengths"):
        steps[0].transform([SIGNALS[0], SIGNALS[0, :99]])


def test_a_fitted_separator_takes_other_lengths():
    separator = lsdata.Separator("highpass", sr=8000).fit(SIGNALS)
    assert separator.transform(SIGNALS[:, :99]).shape == (3, 99)
    ragged = pd.Series([SIGNALS[0], SIGNALS[0, :99]])
    assert [len(part) for part in separator.fit_transform(ragged)] == [400, 99]
    assert not hasattr(separator, "n_features_in_")
