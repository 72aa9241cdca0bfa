"""Our stored SVM against scikit-learn's own, and the folds that it tunes on."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit
from sklearn.base import clone
from sklearn.datasets import make_circles, make_classification
from sklearn.svm import SVC

from lsdata.learn import svm
from lsdata.learn.calibration import calibrated, fit_calibration
from lsdata.learn.splits import fold_pairs, subject_folds

SUBJECTS = np.arange(300) // 10


@pytest.mark.parametrize("most_precomputed", [1000, 100])
@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf"])
def test_decisions_are_those_of_scikit_learns_svc(kernel, most_precomputed, monkeypatch):
    monkeypatch.setattr(svm, "MOST_PRECOMPUTED", most_precomputed)
    x, y = make_classification(300, 8, weights=[0.8], random_state=0)
    ours = svm.SubjectSVC([kernel], [2], [0.5]).fit(x, y, SUBJECTS)
    options = {"C": 2 / 8} if kernel == "linear" else {"C": 2, "gamma": 0.5 / 8, "coef0": 1}
    theirs = SVC(kernel=kernel, class_weight="balanced", **options).fit(x, y)
    np.testing.assert_allclose(ours.decision_function(x)[:, 1], theirs.decision_function(x), atol=0.02)


@pytest.mark.parametrize("landmarks", [None, 40])
def test_tuning_picks_a_kernel_that_can_solve_the_problem(landmarks):
    x, y = make_circles(600, noise=0.08, factor=0.5, random_state=0)
    pipeline = clone(svm.svm_pipeline(kernels=["linear", "rbf"], landmarks=landmarks))
    pipeline.fit(x[:300], y[:300], svm__subjects=SUBJECTS)
    assert pipeline["svm"].kernel_ == "rbf"
    assert len(pipeline["svm"].vectors_) <= (landmarks or 300)
    assert svm.restored(*svm.stored_form(pipeline)).score(x[300:], y[300:]) > 0.97


def test_missing_constant_and_wild_features_do_no_harm():
    x, y = make_classification(300, 6, n_informative=4, n_classes=3, class_sep=3, random_state=0)
    x = np.column_stack([x, np.full(300, np.nan), np.full(300, 0.1), np.where(y, np.nan, 1)])
    pipeline = svm.svm_pipeline().fit(x, y, svm__subjects=SUBJECTS)
    x[:, 6:8] = 1e30
    assert pipeline.score(x, y) > 0.95


def test_calibration_recovers_the_likelihood_ratio_whatever_the_class_sizes():
    rng = np.random.default_rng(0)
    y = (rng.random(40000) < 0.1).astype(int)
    scores = np.column_stack([0 * y, rng.standard_normal(len(y)) + 2 * y])
    p = calibrated(np.array([[0, 1], [0, 2]]), fit_calibration(scores, y))[:, 1]
    np.testing.assert_allclose(logit(p), [0, 2], atol=0.1)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9)), min_size=1, max_size=60), st.integers(2, 6))
def test_no_fold_parts_a_subject_and_every_event_is_tested_once(events, folds):
    labels, subjects = np.array(events).T
    pairs = list(fold_pairs(subject_folds(labels, subjects, folds=folds, seed=0)))
    assert sorted(np.concatenate([test for _, test in pairs])) == list(range(len(events)))
    assert not any(set(subjects[train]) & set(subjects[test]) for train, test in pairs)
