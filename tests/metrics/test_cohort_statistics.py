import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score, roc_auc_score, roc_curve

from lsdata.metrics import paired, two_groups

# Small whole numbers, so that ties are common.
samples = st.lists(st.integers(0, 9), min_size=3, max_size=25).map(lambda values: np.array(values, float))


@given(samples, samples)
def test_auc_and_cutoff_agree_with_scikit_learn(cases, controls):
    truth, values = np.repeat([1, 0], [len(cases), len(controls)]), np.append(cases, controls)
    assert two_groups.auc_interval(cases, controls)["auc"] == pytest.approx(roc_auc_score(truth, values))
    scores = two_groups.cutoff_scores(cases, controls)
    false, true, _ = roc_curve(truth, values if scores["cases_lie"] == "above" else -values)
    assert max(scores["sensitivity"] + scores["specificity"] - 1, 0) == pytest.approx((true - false).max())


@given(samples, samples)
def test_p_is_a_probability_whichever_group_comes_first(cases, controls):
    p = two_groups.difference_test(cases, controls)["p"]
    assert 0 <= p <= 1
    assert p == pytest.approx(two_groups.difference_test(controls, cases)["p"])


def test_skewed_groups_get_mann_whitney():
    cases, controls = np.random.default_rng(0).lognormal([[1], [0]], 1.5, (2, 30))
    result = two_groups.difference_test(cases, controls)
    assert (result["test"], result["statistic"]) == ("mann-whitney", (cases[:, None] > controls).sum())


def test_a_few_tied_subjects_get_an_exact_p():
    # Two of the 70 ways to divide eight subjects are as extreme.
    assert two_groups.difference_test(np.arange(1.0, 5), np.zeros(4))["p"] == pytest.approx(2 / 70)


def test_auc_interval_covers_the_truth():
    rng, true = np.random.default_rng(0), 0.7602  # Phi(1 / sqrt(2))
    found = [two_groups.auc_interval(rng.normal(1, 1, 40), rng.normal(0, 1, 40)) for _ in range(300)]
    assert 0.91 < np.mean([row["auc_ci_low"] < true < row["auc_ci_high"] for row in found]) < 0.98


def test_held_out_scores_take_away_the_optimism_of_a_chosen_cutoff():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame([two_groups.cutoff_scores(*rng.normal(size=(2, 10))) for _ in range(100)])
    assert (noise["sensitivity"] + noise["specificity"]).mean() > 1.25
    assert (noise["held_out_sensitivity"] + noise["held_out_specificity"]).mean() < 1.1


def test_friedman_is_the_textbook_sum_of_ranks():
    visits = pd.DataFrame(np.random.default_rng(0).normal([0, 0.5, 1, 0], size=(13, 4)))
    n, k = visits.shape
    expected = 12 / (n * k * (k + 1)) * (visits.rank(axis=1).sum() ** 2).sum() - 3 * n * (k + 1)
    assert paired.friedman(visits)["chi_square"] == pytest.approx(expected)


def test_no_change_is_no_evidence():
    visits = pd.DataFrame(np.tile(np.arange(5.0)[:, None], 3))
    assert paired.friedman(visits)["p"] == 1
    assert (paired.pairwise_wilcoxon(visits)["p"] == 1).all()


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=4).filter(np.ptp))
def test_kappa_agrees_with_scikit_learn(ratings):
    first, second = np.transpose(ratings)
    assert paired.cohen_kappa(first, second) == pytest.approx(cohen_kappa_score(first, second))
