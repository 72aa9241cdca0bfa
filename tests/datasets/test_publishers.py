"""SPRSound and ICBHI in the trees that their publishers and Kaggle hand out."""

import json

import pytest

import lsdata

EVENTS = [{"start": "200", "end": "1500", "type": "Normal"}, {"start": 1700, "end": 3000, "type": "Wheeze"}]
ICBHI = ["101_1b1_Al_sc_Meditron", "102_1b1_Ar_sc_Meditron"]


def child(number, sound, labels, *, take=0):
    name = f"{900 + number}_4.0_1_p1_{number}{take}"
    record = {} if "detection" in labels else {"record_annotation": "CAS"}
    return {
        f"{sound}/{name}.wav": number + take,
        f"{labels}/{name}.json": json.dumps({**record, "event_annotation": EVENTS}),
    }


@pytest.fixture
def repository(lay):
    years = {
        "BioCAS2022/train2022_{}": [1],
        "Classification/train_classification_{}": [1],
        "Detection/train_detection_{}": [1],
        "BioCAS2023/test2023_{}": [3],
        "Classification/valid_classification_{}/2023": [3],
        "Detection/valid_detection_{}": [2, 3],
        "BioCAS2024/test2024_{}": [4],
        "Detection/test2024_detection_{}": [4],
        "extra/more_{}": [5],
    }
    for place, numbers in years.items():
        lay(*(child(number, place.format("wav"), place.format("json")) for number in numbers))
    for place in ("BioCAS2022/test2022_{}", "Classification/valid_classification_{}/2022"):
        lay(child(2, place.format("wav"), place.format("json") + "/inter_test_json"))
        lay(child(1, place.format("wav"), place.format("json") + "/intra_test_json", take=9))
    summary = ",patient_num,disease,age,gender\n0,901,Asthma,4,F\n1,902,Control Group,4,F"
    return lay({"Patient Summary/SPRSound_patient_summary.csv": summary, "README.md": "SPRSound"})


def splits(folder):
    recordings = lsdata.load_cohort(folder).recordings
    return list(recordings["split"].fillna("none")) if "split" in recordings else None


def test_sprsounds_repository_opens_whole_and_in_each_part(repository):
    assert splits(repository) == ["train", "intra_test", "test", "test_2023", "test_2024", "none"]
    assert splits(repository / "BioCAS2022") == ["train", "intra_test", "test"]
    assert splits(repository / "Classification") == ["train", "intra_test", "test", "test_2023"]
    assert splits(repository / "Detection") == ["train", "valid", "valid", "test"]
    assert splits(repository / "BioCAS2023") == ["test"]
    assert splits(repository / "extra") is None
    found, cohort = lsdata.check_cohort(repository), lsdata.load_cohort(repository)
    assert (found.labels, len(found.problems)) == ({"normal": 6, "wheeze": 6}, 0)
    assert set(cohort.recordings["record_label"]) == {"CAS"}
    assert list(cohort.recordings["diagnosis"].dropna()) == ["Asthma", "Asthma", "Control Group"]


@pytest.mark.parametrize("half", ["train2022_wav", "train2022_json"])
def test_sprsounds_sound_and_labels_find_each_other(repository, half):
    cohort = lsdata.load_cohort(repository / "BioCAS2022" / half)
    assert cohort.recordings[["split", "diagnosis"]].to_numpy().tolist() == [["train", "Asthma"]]
    assert len(cohort.events) == 2
    assert lsdata.check_cohort(cohort).problems.empty


@pytest.fixture
def kaggle(lay):
    for name, events in zip(ICBHI, ["", "2.25\t2.6\tcrackle"], strict=True):
        place = f"Respiratory_Sound_Database/audio_and_txt_files/{name}"
        lay(f"{place}.wav", {f"{place}.txt": "0.1\t1.9\t0\t0\n1.9\t3.8\t1\t0", f"{place}_events.txt": events})
    return lay() / "Respiratory_Sound_Database" / "audio_and_txt_files"


def test_icbhis_event_files_are_not_cycles(kaggle):
    found = lsdata.check_cohort(kaggle)
    assert (found.recordings, found.labels, len(found.problems)) == (2, {"normal": 2, "crackle": 2}, 0)


def test_icbhis_side_files_are_found_above_the_audio_or_asked_for_by_name(kaggle):
    cohort = lsdata.load_cohort(kaggle)
    assert "ICBHI_challenge_train_test.txt" in cohort.hint("split")
    assert "patient_diagnosis.csv" in cohort.hint("diagnosis")
    (kaggle.parent / "patient_diagnosis.csv").write_text("101,URTI\n102,Healthy\n")
    (kaggle.parents[1] / "demographic_info.txt").write_text("\n101 3 F NA 19 99\n102 70 M 28.4 NA NA\n")
    for folder in (kaggle, kaggle.parents[1]):
        recordings = lsdata.load_cohort(folder).recordings
        assert recordings[["diagnosis", "age"]].to_numpy().tolist() == [["URTI", 3], ["Healthy", 70]]


def test_cut_cycles_in_class_folders_have_no_labels_until_init(lay):
    folder = lay(
        *(f"{label}/{name}_s{n}_.wav" for name in ICBHI for n, label in enumerate(["normal", "crackle"]))
    )
    assert "lsdata init" in lsdata.check_cohort(folder).problems["message"].item()
    lsdata.init_cohort(folder)
    found = lsdata.check_cohort(folder)
    assert (found.subjects, found.labels) == (2, {"crackle": 2, "normal": 2})


def test_icbhi_sorted_into_folders_has_their_splits(lay):
    for name in ("train/101_1b1_Al_sc_Meditron", "Test/102_1b1_Al_sc_Meditron"):
        folder = lay(f"{name}.wav", {f"{name}.txt": "0\t1\t0\t0"})
    assert list(lsdata.load_cohort(folder).recordings["split"]) == ["train", "test"]
