import numpy as np
import pandas as pd
import pytest

import lsdata
from lsdata.audio.write import write_wav
from lsdata.resources import PUBLISHED

PAL = PUBLISHED / "pal_appendix_a4.csv"


@pytest.fixture
def follow_up():
    """Eight subjects, two sites, and visits 1, 2 and 10. Every subject rises at each visit."""
    rng = np.random.default_rng(0)
    table = pd.MultiIndex.from_product(
        [list("abcdefgh"), ["V10", "V1", "V2"], ["left", "right"]], names=["subject", "visit", "site"]
    ).to_frame(index=False)
    level = table["visit"].map({"V1": 0, "V2": 5, "V10": 10}) + np.repeat(rng.uniform(0, 30, 8), 6)
    return table.assign(crackles_per_cycle=level + rng.uniform(0, 1, len(table)))


def test_pals_48_patients(tmp_path):
    result = lsdata.study(PAL, out=tmp_path, cutoff=18.62)
    assert result.groups["shapiro_p"].round(3).tolist() == [0.236, 0.320]
    row = result.comparisons.iloc[0]
    assert (row["cases"], row["test"]) == ("fibrosis", "welch")
    # Tables 23, 24 and 29. The appendix rounds its values, and the printed 59.3% is no share of 24.
    published = {"statistic": 4.938, "df": 43.202, "difference_ci_low": 8.903, "difference_ci_high": 21.192}
    published |= {"auc": 0.845, "auc_ci_low": 0.739, "auc_ci_high": 0.952}
    published |= {"sensitivity": 0.917, "specificity": 14 / 24}
    assert row[list(published)].to_dict() == pytest.approx(published, abs=0.002)
    assert (tmp_path / "groups_crackles_per_cycle.png").exists()
    assert pd.read_csv(tmp_path / "comparisons.csv")["p"].item() == pytest.approx(row["p"])


def test_more_recordings_of_the_same_subjects_add_no_evidence():
    once = pd.read_csv(PAL)
    copies = [once.assign(crackles_per_cycle=once["crackles_per_cycle"] + step) for step in (-1, 0, 1)]
    assert lsdata.study(pd.concat(copies)).comparisons["df"].item() == pytest.approx(43.2, abs=0.01)


def test_kappa_of_table_26():
    pairs = np.repeat([["no", "No"], ["no", "Yes"], ["yes", "No"], ["yes", "Yes"]], [12, 6, 5, 25], axis=0)
    table = pd.DataFrame(pairs, columns=["Dr A", "Dr B"]).assign(subject=range(48))
    row = lsdata.study(table, raters=["Dr A", "Dr B"]).agreement.iloc[0]
    # By hand: (37/48 - 1236/2304) / (1 - 1236/2304). The text prints 0.446.
    assert row["kappa"] == pytest.approx(0.506, abs=0.001)
    assert 0.2 < row["ci_low"] < 0.3 < 0.7 < row["ci_high"] < 0.8


def test_visits_are_ordered_and_a_dropout_is_left_out(follow_up):
    with pytest.warns(lsdata.DataWarning, match="1 of 8 subjects"):
        result = lsdata.study(follow_up[2:])
    assert result.visits["visit"].tolist() == ["v1", "v2", "v10"]
    assert result.friedman[["subjects", "chi_square", "kendall_w"]].iloc[0].tolist() == pytest.approx(
        [7, 14, 1]
    )
    # Seven changes of one sign: two of the 2**7 sign patterns are as extreme. There are three pairs.
    assert result.visit_pairs["p_bonferroni"].tolist() == pytest.approx([3 * 2 / 2**7] * 3)


def test_correlation_is_over_subject_means(follow_up):
    noise = np.random.default_rng(1).normal(0, 20, len(follow_up))
    table = follow_up.assign(sig_zerocross=follow_up["crackles_per_cycle"] + noise, sig_mfcc02=1.0)
    means = table[table["site"] == "left"].groupby("subject").mean(numeric_only=True)
    found = lsdata.study(table.drop(columns="visit"), where={"Site": "LEFT"}).correlations
    assert found["pearson_r"][0] == pytest.approx(means["sig_zerocross"].corr(means["crackles_per_cycle"]))
    assert found["p_bonferroni"][0] == found["p"][0]
    assert np.isnan(found["pearson_r"][1])


def test_each_group_meets_the_controls_unless_cases_are_pooled():
    groups = np.repeat(["Normal", "asthma", "copd", "rare"], [5, 5, 5, 1])
    table = pd.DataFrame({"subject": range(16), "diagnosis": groups, "two_cd_ms": -np.arange(16.0)})
    with pytest.warns(lsdata.DataWarning, match="not compared.*rare"):
        each = lsdata.study(table, measures="two_cd_ms").comparisons
    assert each["cases"].tolist() == ["asthma", "copd"]
    assert each["p_bonferroni"].tolist() == (2 * each["p"]).tolist()
    pooled = lsdata.study(table, measures="two_cd_ms", cases=["copd", "rare"]).comparisons.iloc[0]
    assert pooled[["n_cases", "n_controls", "cases_lie", "cutoff"]].tolist() == [6, 5, "below", -7]


def test_a_european_spreadsheet_reads_the_same(tmp_path, cli):
    table = pd.read_csv(PAL).set_axis(["Patient ID", "Diagnosis", "Crackles per cycle"], axis=1)
    table.to_csv(tmp_path / "t.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    outcome = cli("study", tmp_path / "t.csv", "--out", tmp_path)
    assert outcome.status == 0
    assert "4.937" in outcome.out


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a,x,1\n,y,2", [], "line 3: the subject is empty"),
        ("a,x,1\nb,normal,many", [], "line 3: 'many'"),
        ("a,x,1\nTotal,,1", [], "line 3: 'Total' is a summary"),
        ("a,x,1\na,normal,2", [], "subject a has the group"),
        ("a,x,1\nb,y,2", [], "--controls"),
        ("a,x,1\nb,x,2", [], "nothing to test"),
        ("a,x,\nb,normal,", [], "is empty"),
        ("a,x,1\nb,y,2", ["--controls", "z"], "unknown group 'z'"),
        ("a,x,1\nb,y,2", ["--measure", "crackles"], "unknown column"),
        ("a,x,1\nb,y,2", ["--where", "group"], "COLUMN=VALUE"),
        ("a,x,1\nb,y,2", ["--controls", "x", "--cases", "x"], "both cases and controls"),
    ],
)
def test_refusals(tmp_path, cli, rows, options, message):
    (tmp_path / "t.csv").write_text(f"subject,group,crackles_per_cycle\n{rows}\n")
    outcome = cli("study", tmp_path / "t.csv", "--out", tmp_path / "out", *options)
    assert message in outcome.err
    assert outcome.status == 2


def test_the_input_is_not_overwritten(tmp_path):
    (tmp_path / "subjects.csv").write_bytes(PAL.read_bytes())
    with pytest.raises(lsdata.InputError, match="overwritten"):
        lsdata.study(tmp_path / "subjects.csv", out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["subjects.csv"]


def test_acoustic_features_come_from_the_recordings(tmp_path):
    pitches_hz = np.array([220, 260, 310, 370, 440])
    for hz in pitches_hz:
        write_wav(tmp_path / f"{hz}.wav", np.sin(2 * np.pi * hz * np.arange(4000) / 4000), 4000)
    rows = [f"{hz},{hz}.wav,{hz / 10}" for hz in [*pitches_hz, 999]]
    (tmp_path / "recordings.csv").write_text("\n".join(["subject,path,crackles_per_cycle", *rows]))
    with pytest.warns(lsdata.DataWarning, match="1 of 6 files.*999.wav"):
        found = lsdata.study(tmp_path).correlations.set_index("feature")
    assert len(found) == 13
    assert found.loc["sig_zerocross", ["subjects", "pearson_r"]].tolist() == pytest.approx([5, 1], abs=1e-3)
