"""A user's own cohort, as people save it."""

import sys

import numpy as np
import pandas as pd
import pytest
import soundfile

import lsdata

CLEAN = """path,subject,label,start_s,end_s,site
audio/a.wav,007,Fine Crackle,0.5,1.25,côté
audio/a.wav,007,normal,1.5,2,côté
audio/b.wav,NA,wheeze,0,1,base
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "audio").mkdir()
    for seed, name in enumerate("ab"):
        soundfile.write(
            tmp_path / "audio" / f"{name}.wav", np.random.default_rng(seed).random(12000) / 2, 4000
        )
    return tmp_path


def load(folder, text, encoding="utf-8"):
    (folder / "manifest.csv").write_bytes(text.encode(encoding))
    return lsdata.load_cohort(folder)


def assert_is_the_clean_cohort(cohort):
    assert cohort.recordings[["recording", "subject", "site"]].to_numpy().tolist() == [
        ["a", "007", "côté"],
        ["b", "NA", "base"],
    ]
    assert cohort.events.to_numpy().tolist() == [
        ["a", 0.5, 1.25, "crackle", "Fine Crackle"],
        ["a", 1.5, 2, "normal", "normal"],
        ["b", 0, 1, "wheeze", "wheeze"],
    ]
    assert lsdata.check_cohort(cohort).problems.empty


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
        CLEAN.replace("path,subject,label,start_s,end_s", " File ,Patient ID,CLASS,Start (s),end"),
        "Lung study 2024,,,,,\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
        CLEAN.replace("/", "\\"),
        CLEAN.replace("audio/", "C:\\Users\\study\\audio\\"),
        CLEAN.replace("0.5,1.25", "00:00:00.500,0:01.25"),
    ],
    ids=["clean", "tabs", "semicolons", "headers", "title", "backslashes", "moved", "clock"],
)
def test_every_way_to_save_it_gives_the_same_cohort(folder, text, encoding):
    assert_is_the_clean_cohort(load(folder, text, encoding))


def test_a_workbook_gives_the_same_cohort(folder):
    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    table = pd.DataFrame(rows, columns=header).astype({"start_s": float, "end_s": float})
    table.to_excel(folder / "Manifest.XLSX", index=False, engine="openpyxl")
    assert_is_the_clean_cohort(lsdata.load_cohort(folder))


def test_an_audacity_file_beside_a_recording_gives_its_events(folder):
    (folder / "audio" / "a.txt").write_text("0.5\t1.25\tFine Crackle\n1.5\t2\tnormal\n")
    (folder / "audio" / "b.txt").write_text("0\t1\twheeze\n")
    assert_is_the_clean_cohort(load(folder, "path,subject,site\naudio/a.wav,007,côté\naudio/b.wav,NA,base\n"))


def test_a_label_without_times_covers_the_recording(folder):
    events = load(folder, "path,subject,label\naudio/a.wav,1,ill\n").events
    assert events.to_numpy().tolist() == [["a", 0, 3, "ill", "ill"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,label\naudio/a.wav,x\n", "no 'subject' column"),
        (CLEAN.replace("NA", ""), "line 4: the subject is empty"),
        (CLEAN.replace("007,normal", "008,normal"), "line 3.*different subject"),
        (CLEAN.replace("1.5,2", "2,1.5"), "line 3: the event ends before"),
        (CLEAN.replace("1.5,2", "1.5,"), "line 3: give both"),
        (CLEAN.replace("1.25", "late"), "line 2: 'late'"),
    ],
)
def test_refusals(folder, text, message):
    with pytest.raises(lsdata.InputError, match=rf"manifest\.csv.*{message}"):
        load(folder, text)


def test_one_stem_in_two_folders_gives_two_names(folder):
    (folder / "audio" / "b.wav").rename(folder / "a.wav")
    assert list(load(folder, "path,subject\naudio/a.wav,1\na.wav,2\n").recordings["recording"]) == [
        "audio/a",
        "a",
    ]


def test_check_lists_every_kind_of_problem(folder, cli):
    soundfile.write(folder / "twin.flac", *soundfile.read(folder / "audio" / "a.wav"))
    (folder / "bad.wav").write_text("not sound")
    rows = [
        "audio/a.wav,1,train,0,9",
        "audio/b.wav,1,test,0,1",
        "twin.flac,2,train,0,1",
        "bad.wav,3,,,",
        "no.wav,4,,,",
    ]
    problems = lsdata.check_cohort(load(folder, "\n".join(["path,subject,split,start,end", *rows]))).problems
    assert dict(zip(problems["kind"], problems["where"], strict=True)) == {
        "unreadable audio": "bad",
        "missing audio": "no",
        "event outside recording": "a",
        "identical audio": "a",
        "subject in two splits": "1",
        "no labels": folder.name,
    }
    assert "subjects 1 and 2 have identical audio" in cli("check", folder).out


def test_macos_litter_is_skipped(folder):
    (folder / "__MACOSX").mkdir()
    for litter in ("__MACOSX/c.wav", "audio/._a.wav"):
        (folder / litter).write_text("litter")
    assert list(lsdata.extract_features(folder, features=["duration"])["recording"]) == ["a", "b"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows such a name")
def test_a_name_that_is_not_text_is_named_and_the_rest_go_on(folder):
    odd = (folder / "audio" / "b.wav").rename(folder / "audio" / "caf\udce9.wav")
    with pytest.warns(lsdata.DataWarning, match="caf.*not valid UTF-8"):
        assert list(lsdata.extract_features(folder, features=["duration"])["recording"]) == ["a"]
    with pytest.raises(lsdata.InputError, match="Rename"):
        lsdata.extract_features(odd)


def test_check_lists_silent_and_very_short_recordings(folder):
    soundfile.write(folder / "audio" / "a.wav", np.zeros(8000), 4000)
    soundfile.write(folder / "audio" / "b.wav", [0, 0.5], 4000)
    cohort = load(folder, "path,subject\naudio/a.wav,1\naudio/b.wav,2\n")
    assert list(lsdata.check_cohort(cohort).problems["kind"]) == [
        "silent audio",
        "very short audio",
        "no labels",
    ]


def test_a_spreadsheets_error_in_a_label_file_is_no_comment(folder):
    (folder / "audio" / "a.txt").write_text("# marked twice\n#DIV/0!\t1\tcrackle\n1\t2\tnormal\n")
    with pytest.raises(lsdata.InputError, match=r"a\.txt, line 2"):
        load(folder, "path,subject\naudio/a.wav,1\n")


def test_a_template_is_simulated_again_only_while_it_is_unedited(tmp_path, cli):
    for _ in range(2):
        manifest = lsdata.simulate_cohort(tmp_path, subjects=1, recordings=1).tables[0]
    manifest.write_text(edited := manifest.read_text().replace("S0-001,", "mine,"))
    assert cli("simulate", "--out", tmp_path).status == 2
    assert cli("features", tmp_path / "audio", "--out", manifest).status == 2
    assert manifest.read_text() == edited
