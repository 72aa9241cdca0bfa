"""The public splitter, alone and inside scikit-learn."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_validate

from lsdata.comparison.protocols import Design
from lsdata.datasets.tasks import Task
from lsdata.errors import InputError
from lsdata.learn.splits import SubjectKFold


@given(st.integers(0, 999), st.integers(2, 8), st.integers(2, 20))
def test_every_row_is_tested_once_and_every_fold_has_both_classes_on_both_sides(seed, ill, well):
    rng = np.random.default_rng(seed)
    who = rng.permutation(np.repeat(np.arange(ill + well), rng.integers(1, 30, ill + well)))
    y, splitter = np.where(who < ill, "ill", "well"), SubjectKFold(random_state=seed)
    folds = list(splitter.split(who, y, who))
    assert len(folds) == splitter.get_n_splits(who, y, who) == min(5, ill, well)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(who)))
    for train, test in folds:
        assert not set(who[train]) & set(who[test])
        assert set(y[train]) == set(y[test]) == {"ill", "well"}


@pytest.mark.parametrize("routing", [False, True])
def test_it_is_an_ordinary_cross_validator(routing):
    who = pd.Series(np.repeat(list("abcdefgh"), 3), index=range(100, 124))
    y = pd.Series(np.arange(24) // 3 % 2, index=who.index)
    x, search = y.to_frame() * 1.0, GridSearchCV(LogisticRegression(), {"C": [1, 2]}, cv=SubjectKFold())
    with sklearn.config_context(enable_metadata_routing=routing):
        assert search.fit(x, y, groups=who).n_splits_ == 4
        groups = {"params": {"groups": who}} if routing else {"groups": who}
        assert list(
            cross_validate(LogisticRegression(), x, y, cv=SubjectKFold(2), **groups)["test_score"]
        ) == [1, 1]


def test_a_seed_repeats_its_folds_and_classes_are_optional():
    who = np.repeat(np.arange(20), np.arange(5, 25))
    first, again, other = (
        next(SubjectKFold(random_state=s).split(who, groups=who))[1].tolist() for s in (0, 0, 1)
    )
    assert first == again != other
    assert len(list(SubjectKFold(3).split(who, who / 7, who))) == 3


@pytest.mark.parametrize(
    ("groups", "message"),
    [(None, "as `groups`"), (["a", None], "no subject"), (["a", "a"], "fewer than two")],
)
def test_refusals(groups, message):
    with pytest.raises(InputError, match=message):
        SubjectKFold().split([0, 1], [0, 1], groups)


@pytest.mark.parametrize(("protocol", "subjects"), [("grouped", 4), ("grouped", 6), ("loso", 5)])
def test_without_a_signal_few_subjects_score_at_chance_where_plain_leave_one_out_scores_zero(
    protocol, subjects
):
    who = np.repeat(np.arange(subjects), 4)
    events = pd.DataFrame({"group": who, "target": who % 2})

    def pooled_auc(folds):
        prevalence = np.zeros(len(who))
        for train, test in folds:
            prevalence[test] = events["target"][train].mean()
        return roc_auc_score(events["target"], prevalence)

    assert pooled_auc(LeaveOneGroupOut().split(who, groups=who)) == 0
    assert pooled_auc(Design(protocol, Task("crackle", events, ["other", "crackle"])).folds(5, 0)) == 0.5
