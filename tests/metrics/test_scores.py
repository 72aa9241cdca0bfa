"""Scores against scikit-learn, mir_eval and the challenges' formulas."""

import mir_eval
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from lsdata.metrics.bootstrap import subject_interval
from lsdata.metrics.classification import classification_scores
from lsdata.metrics.events import match_intervals, match_times


@given(st.integers(0, 999), st.integers(2, 4))
def test_scores_agree_with_scikit_learn(seed, classes):
    rng = np.random.default_rng(seed)
    true, weights = np.arange(40) % classes, rng.integers(1, 5, (40, classes))
    p = weights / weights.sum(axis=1, keepdims=True)
    scores = classification_scores(true, p.argmax(axis=1), p)
    assert scores["auc"] == pytest.approx(
        metrics.roc_auc_score(true, p[:, 1] if classes == 2 else p, multi_class="ovr")
    )
    assert scores["balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(true, p.argmax(axis=1))
    )


def test_each_corpus_has_its_own_challenge_score():
    # Specificity is 1. Of four abnormal events, one has its exact class and two have another abnormal one.
    true, predicted = np.array([0, 0, 1, 1, 2, 2]), np.array([0, 0, 1, 2, 1, 0])
    icbhi, sprsound = (
        classification_scores(true, predicted, np.eye(3)[predicted], corpus=corpus)["challenge_score"]
        for corpus in ("icbhi", "sprsound")
    )
    assert (icbhi, sprsound) == pytest.approx((0.625, (0.625 + 0.4) / 2))


@given(*[st.lists(st.integers(0, 60), max_size=15)] * 2)
def test_matching_is_as_large_as_mir_evals(reference, estimated):
    theirs = mir_eval.util.match_events(np.array(reference, float), np.array(estimated, float), 2.5)
    assert len(match_times(reference, estimated, tolerance_s=2.5)) == len(theirs)


def test_intervals_match_from_half_overlap():
    assert match_intervals([[0, 2], [4, 6]], [[4, 4.9], [0, 1]]).tolist() == [[0, 1]]


def test_repeating_a_subjects_events_does_not_narrow_the_interval():
    values = np.random.default_rng(0).standard_normal(100)
    repeated = np.repeat(values, 20)
    _, low, high = subject_interval(lambda rows: repeated[rows].mean(), np.repeat(np.arange(100), 20))
    assert high - low == pytest.approx(2 * 1.96 * values.std() / 10, rel=0.12)
