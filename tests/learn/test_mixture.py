import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from lsdata import CrackleMixture, InputError
from lsdata.learn.crackle_types import compare_sets, new_mixture, stability

# The quartile frequencies of table 4.2.
MEANS = np.array([[583.4, 841.1], [355.7, 596.4], [187.8, 287.2]])


def draw(count, seed=0, size=240):
    rng = np.random.default_rng(seed)
    truth = rng.integers(count, size=size)
    return MEANS[truth] + rng.multivariate_normal([0, 0], [[900, 500], [500, 1600]], size), truth


@settings(max_examples=9)
@given(st.integers(1, 3), st.integers(0, 99), st.sampled_from([1e-6, 1, 1e3]))
def test_bic_finds_the_clusters_in_order_of_pitch_in_any_unit(count, seed, unit):
    points, truth = draw(count, seed)
    mixture = CrackleMixture(max_clusters=4, frequencies=True).fit(unit * points)
    assert mixture.n_clusters_ == count
    assert np.mean(mixture.labels_ == truth) > 0.98


def test_the_criteria_are_equations_4_3_and_4_8():
    points, _ = draw(3)
    mixture = CrackleMixture(3).fit(points)
    joint = np.array(
        [w * multivariate_normal(m, c).pdf(points) for w, m, c in zip(*mixture.gaussians_, strict=True)]
    )
    log_likelihood, row = np.log(joint.sum(axis=0)).sum(), mixture.criteria_.iloc[0]
    assert row["thesis_bic"] == pytest.approx(log_likelihood - 15 / 2 * np.log(240))
    assert [row["bic"], row["aic"]] == pytest.approx(-2 * log_likelihood + 17 * np.array([np.log(240), 2]))
    assert mixture.predict_proba(points) == pytest.approx((joint / joint.sum(axis=0)).T)
    assert adjusted_rand_score(GaussianMixture(3, random_state=0).fit_predict(points), mixture.labels_) == 1


def test_skew_and_rounding_are_not_types_on_the_log_scale_with_a_floor():
    widths = np.round(4 * np.random.default_rng(0).lognormal([0.6, 2], 0.3, (600, 2))) / 4
    assert new_mixture("murphy", "yeginer", max_clusters=3).fit(widths).n_clusters_ > 1
    assert new_mixture("murphy", "log-floor", max_clusters=3).fit(widths).n_clusters_ == 1


def test_strays_are_typed_but_make_no_type():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(0, 1, (300, 2)), rng.normal(0, 9, (12, 2))])
    plain, trimmed = (CrackleMixture(max_clusters=2, trim=trim).fit(points) for trim in (0, 0.05))
    assert (plain.n_clusters_, trimmed.n_clusters_, len(trimmed.labels_)) == (2, 1, 312)


def test_degenerate_input():
    assert CrackleMixture().fit(np.ones((40, 2))).n_clusters_ == 1
    with pytest.raises(InputError, match="too few"):
        CrackleMixture(3).fit(draw(3, size=29)[0])
    with pytest.raises(InputError, match="logarithm"):
        CrackleMixture(log=True).fit(-draw(1)[0])


def test_widths_and_frequencies_agree_on_which_type_is_fine():
    points, truth = draw(2)
    table = pd.DataFrame(
        {"cf_hz": points[:, 1], "idw_ms": 500 / points[:, 0], "two_cd_ms": 2000 / points[:, 1]}
    )
    mixtures = {name: new_mixture(name, "log-floor") for name in ("widths", "one-node")}
    agreement, confusion = compare_sets(table, mixtures, [2])
    assert agreement["agreement"].item() > 0.98
    assert confusion["crackles"].tolist() == pytest.approx([sum(truth == 0), 0, 0, sum(truth == 1)], abs=3)


def test_a_type_that_one_subject_makes_is_unstable():
    points, truth = draw(2)
    values, mixture = pd.DataFrame(points), CrackleMixture(max_clusters=2).fit(points)
    everyone = pd.Series(np.arange(240) % 8)
    shared, lone = (
        stability(values, subjects, mixture, resamples=12, seed=0)
        for subjects in (everyone, everyone.where(truth == 0, 9))
    )
    assert (shared["clusters"] == 2).all()
    assert shared["adjusted_rand"].min() > 0.95
    assert (lone["clusters"] == 1).any()
