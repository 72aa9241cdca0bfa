"""The sentences of a comparison."""

import numpy as np
import pandas as pd
import pytest

from lsdata.comparison.verdict import judge
from lsdata.datasets.tasks import Task
from lsdata.training.confounds import shortcut_scores


def units_of(subjects):
    who = np.repeat(np.arange(subjects), 10)
    return pd.DataFrame({"subject": who, "person": who, "target": who % 2})


def judged(units, shifts):
    rng, task = np.random.default_rng(0), Task("crackle", units, ["other", "crackle"])
    arms = {
        name: [np.outer(rng.standard_normal(len(units)) + shift * (units["target"] - 0.5), [0, 1])]
        for name, shift in shifts.items()
    }
    design = {"metric": "auc", "corpus": "manifest", "protocol": "grouped", "seeds": 1}
    return judge(units, arms, folds=[units["person"] // 2 % 5], task=task, **design)


def test_each_question_has_its_sentence_and_a_null_result_says_what_it_could_have_missed():
    result = judged(units_of(30), {("raw", "svm"): 2, ("iem-fd", "svm"): 0, ("raw+iem-fd", "svm"): 2})
    replace, add, note = result.summary.splitlines()
    row = result.scores.query("metric == 'auc'").iloc[2]
    assert replace.startswith("Can separation replace raw? With svm, iem-fd is worse than raw")
    assert add.startswith("Does separation add anything? With svm, raw+iem-fd shows no detectable difference")
    assert f"A loss of up to {-row.delta_ci_low:.3f} or a gain of up to {row.delta_ci_high:.3f}" in add
    assert "tested subjects, not 30" in add
    assert "does not define it" in note
    assert result.recipe_differences.empty


def test_recipes_are_set_against_each_other():
    result = judged(units_of(30), {("raw", "a"): 0, ("raw", "b"): 2, ("raw", "c"): 2})
    pairs = result.recipe_differences.query("metric == 'auc'")[["recipe", "reference", "verdict"]]
    expected = [["b", "a", "better"], ["c", "a", "better"], ["c", "b", "no detectable difference"]]
    assert pairs.to_numpy().tolist() == expected
    assert "On raw, b is better than a" in result.summary


def test_subjects_who_share_audio_count_once_and_too_few_carry_no_verdict():
    units = units_of(8)
    shifts = {("raw", "svm"): 9, ("iem-fd", "svm"): 0}
    assert "is worse" in judged(units, shifts).summary
    result = judged(units.assign(person=units["subject"] % 4), shifts)
    assert "cannot carry a verdict" in result.summary
    assert "(4). It takes 6" in result.summary
    assert set(result.scores["verdict"]) == {"reference", "no detectable difference"}


def test_the_commonest_class_age_and_sex_are_shortcuts():
    units = units_of(20).assign(start_s=0.0, end_s=1.0, loudness_db=-20.0)
    units["target"] = (units["subject"] >= 12).astype(int)
    units["age"] = (20.0 + 3 * units["subject"] + 30 * units["target"]).mask(units["subject"] == 0)
    units["sex"] = np.where(units["subject"] % 2, "F", "m")
    scores = shortcut_scores(Task("crackle", units, ["a", "b"]), None, "accuracy", "").set_index("cue")[
        "score"
    ]
    assert (scores["commonest class"], scores["age"]) == pytest.approx((0.6, 1))
    assert scores["sex"] < 0.6
    assert "sex" not in shortcut_scores(Task("sex", units, ["a", "b"]), None, "auc", "")["cue"].tolist()
