"""The public corpora: their layouts in miniature, and the real ones against their publishers' counts."""

import json

import numpy as np
import pytest
import soundfile

import lsdata
from lsdata.datasets import readable
from lsdata.datasets.tasks import task_events


def make(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if text is None:
            soundfile.write(folder / name, np.zeros(16000), 4000)
        else:
            (folder / name).write_text(text)
    return lsdata.load_cohort(folder)


def spans(cohort):
    return cohort.events[["start_s", "end_s", "label", "original_label"]].to_numpy().tolist()


def test_sprsound_with_both_key_spellings_and_its_test_sets(tmp_path):
    def labels(key, start, end, kind):
        return json.dumps({key: "DAS", "event_annotation": [{"start": start, "end": end, "type": kind}]})

    cohort = make(
        tmp_path,
        {
            "train_wav/1_3.5_0_p1_1.wav": None,
            "train_json/1_3.5_0_p1_1.json": labels("record_annotation", "100", "900", "Fine Crackle"),
            "test_wav/1_3.5_0_p2_2.wav": None,
            "test_json/intra_test_json/1_3.5_0_p2_2.json": labels("recording_annotation", 0, 500, "Stridor"),
            "test_wav/_4.0_1_p3_3.wav": None,
            "test_json/inter_test_json/_4.0_1_p3_3.json": labels(
                "record_annotation", 0, 1e3, "Wheeze+Crackle"
            ),
        },
    )
    assert cohort.recordings[["subject", "split", "sex"]].to_numpy().tolist() == [
        ["1", "train", "male"],
        ["1", "intra_test", "male"],
        ["unknown_4.0_1", "test", "female"],
    ]
    assert spans(cohort) == [
        [0.1, 0.9, "crackle", "Fine Crackle"],
        [0, 0.5, "wheeze", "Stridor"],
        [0, 1, "both", "Wheeze+Crackle"],
    ]


def test_icbhi_as_one_flat_folder_and_with_its_misnamed_split(tmp_path):
    name = "226_1b1_Pl_sc_LittC2SE"
    cohort = make(tmp_path, {f"{name}.wav": None, f"{name}.txt": "0.0\t1.5\t1\t0\n1.5\t3.0\t1\t1\n"})
    assert list(cohort.events["label"]) == ["crackle", "both"]
    assert "split" not in cohort.recordings
    cohort = make(tmp_path, {"ICBHI_challenge_train_test.txt": "226_1b1_Pl_sc_Meditron\ttrain\n"})
    assert cohort.recordings[["subject", "device", "split"]].to_numpy().tolist() == [
        ["226", "LittC2SE", "train"]
    ]


def test_hf_lung_takes_a_date_for_a_subject_and_labels_phases_by_their_stretches(tmp_path):
    text = "I 00:00:00.500 00:00:01.500\nD 00:00:01.000 00:00:01.400\nE 00:00:01.600 00:00:02.500\n"
    cohort = make(
        tmp_path,
        {
            "train/steth_20190101_10_00_00.wav": None,
            "train/steth_20190101_10_00_00_label.txt": text,
            "train/trunc_2019-01-01-11-00-00-L1_2.wav": None,
        },
    )
    assert list(cohort.recordings["subject"]) == ["20190101"] * 2
    assert list(task_events(readable(cohort), "sound").events["true"]) == ["crackle", "normal"]


def test_kauhs_three_filters_are_one_subject(tmp_path):
    cohort = make(tmp_path, {f"{k}P7_Heart Failure,I E Crep,P L L,70,M.wav": None for k in "BDE"})
    assert set(cohort.recordings["subject"]) == {"7"}
    assert spans(cohort) == [[0, 4, "crackle", "I E Crep"]] * 3


def test_a_folder_that_is_no_cohort_says_what_to_add(tmp_path):
    with pytest.raises(lsdata.InputError, match=r"manifest\.csv with the columns"):
        make(tmp_path, {"a.wav": None})


@pytest.mark.parametrize(
    ("name", "subjects", "labels"),
    [
        ("sprsound", 251, {"normal": 5159, "crackle": 961, "wheeze": 506, "both": 30}),
        ("icbhi", 126, {"normal": 3642, "crackle": 1864, "wheeze": 886, "both": 506}),
        ("hf_lung", 12, {"inspiration": 118, "expiration": 80, "crackle": 16, "wheeze": 79}),
        ("hf_lung_phases", 129, {"inspiration": 1744, "expiration": 1730}),
        ("kauh", 112, None),
    ],
)
def test_the_real_corpora_have_their_publishers_counts(corpora, name, subjects, labels):
    cohort = lsdata.load_cohort(corpora / name)
    assert cohort.recordings["recording"].is_unique
    assert cohort.recordings["subject"].nunique() == subjects
    assert (cohort.events["end_s"] > cohort.events["start_s"]).all()
    assert labels in (None, cohort.events["label"].value_counts().to_dict())


def test_check_names_icbhis_two_shared_patients(corpora, cli):
    out = cli("check", corpora / "icbhi").out
    assert "6898" in out
    assert "subject 156 is in test and train" in out
    assert "subject 218 is in test and train" in out
