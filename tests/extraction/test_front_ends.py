"""What each front end gives a classifier to read."""

import numpy as np
import pandas as pd
import pytest

import lsdata
from lsdata.datasets import readable
from lsdata.datasets.tasks import task_events
from lsdata.extraction.products import Extraction
from lsdata.extraction.survey import survey
from lsdata.training.recipes import load_recipe


@pytest.fixture(scope="module")
def crackly(small_cohort):
    return readable(lsdata.load_cohort(small_cohort).select(np.arange(12) == 1))


def test_every_arm_gets_the_same_learnt_count_and_pals_from_its_own_part(crackly):
    features = load_recipe("sound-svm").features
    raw, parts, both = (
        lsdata.extract_features(crackly, front_end=name, features=features, task="crackle").iloc[:, 7:]
        for name in ("raw", "iem-fd", "raw+iem-fd")
    )
    released = lsdata.extract_features(crackly, features=["crackles"], task="crackle")
    assert released["crackles_per_s"].max() > 1
    for table in (raw, parts, both):
        pd.testing.assert_series_equal(table["crackles_per_s"], released["crackles_per_s"])
    assert "crackle_part_crackles_per_s" not in parts
    assert parts["crackle_part_pal_crackles_per_s"].max() > 1
    assert set(both) == set(raw) | set(parts)
    for table in (raw, parts):
        pd.testing.assert_frame_equal(both[list(table)], table)


def test_a_network_gets_the_unseparated_sound_and_both_parts_as_channels(crackly):
    events = survey(crackly, task_events(crackly, "crackle").events)
    raw, parts, both = (
        Extraction(events, name, ["spectrogram"]).spectrograms().windows(np.arange(2), np.arange(20)[None])
        for name in ("raw", "highpass", "raw+highpass")
    )
    np.testing.assert_array_equal(both, np.concatenate([raw, parts], axis=3))


@pytest.mark.parametrize("name", ["raw+raw", "raw+", "iem-fd+raw", "raw+iem"])
def test_a_malformed_front_end_is_refused(crackly, name):
    with pytest.raises(lsdata.InputError, match="unknown front end"):
        lsdata.extract_features(crackly, front_end=name)


def test_crackle_net_hears_the_unseparated_sound_once_under_either_name(crackly, tmp_path, monkeypatch):
    monkeypatch.setenv("LSDATA_CACHE", str(tmp_path))
    first = lsdata.extract_features(crackly, features=["crackles"], task="crackle")
    monkeypatch.setattr("lsdata.features.crackles.crackle_rows", lambda *_: pytest.fail("it ran again"))
    second = lsdata.extract_features(crackly, features=["raw-crackles"], task="crackle")
    pd.testing.assert_frame_equal(first, second)
