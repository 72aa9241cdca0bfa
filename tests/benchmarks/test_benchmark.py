"""The benchmark against the tables of Pal (2021), and what it adds."""

import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy.signal import welch

import lsdata
from lsdata.simulate.crackles import kiyokawa
from lsdata.simulate.noise import breath_noise


@pytest.fixture(scope="module")
def published():
    table = lsdata.benchmark(["iem-fd", "wt-fd"], lsdata.Benchmark(trials=25)).published
    return table.assign(gap=(table["measured"] - table["published"]).abs())


@pytest.mark.parametrize(
    ("method", "measure", "within"),
    [
        ("iem-fd", "r_qfu", 0.01),
        ("iem-fd", "r_qfo", 0.01),
        ("iem-fd", "detectability", 0.005),
        ("iem-fd", "e_qfo", 0.03),
        ("iem-fd", "two_cd_ms", 0.25),
        ("wt-fd", "e_qfo", 0.05),
        ("wt-fd", "two_cd_ms", 0.5),
    ],
)
def test_the_published_tables_are_reproduced(published, method, measure, within):
    gaps = published["gap"][(published["method"] == method) & (published["measure"] == measure)]
    assert len(gaps) == 6
    assert gaps.max() <= within


def test_crackle_net_on_the_benchmark():
    result = lsdata.benchmark(["crackle-net"], lsdata.Benchmark(trials=8), detectors=["crackle-net"])
    found = result.detection.query("method == 'raw'").set_index("case")
    assert result.separation["cci"].min() >= 0.97
    assert found["f1"].min() >= 0.98
    assert found["two_cd_error_pct"].max() <= 5
    assert found["false_crackles_per_s"]["none"] <= 0.2


def test_trials_are_seeded_and_have_their_snr():
    first, again, other = (list(lsdata.Benchmark(["HC"], [-7], trials=2, seed=seed)) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first[1].y, again[1].y)
    assert not np.allclose(first[1].y, other[1].y)
    assert not np.allclose(first[0].y, first[1].y)
    assert (len(first[0].y), len(first[0].spans)) == (32768, 10)
    noise = first[0].y - first[0].crackles
    assert 10 * np.log10(np.mean(first[0].crackles ** 2) / np.mean(noise**2)) == pytest.approx(-7)


def test_noise_fitted_to_a_users_breath_has_its_spectrum():
    breath = breath_noise(np.random.default_rng(0), 40000, sr=4000, low_hz=500, high_hz=700)
    trial = next(iter(lsdata.Benchmark(["none"], breath=(breath, 4000))))
    frequencies, power = welch(trial.y, trial.sr, nperseg=1024)
    assert 450 < frequencies[power.argmax()] < 750


def test_the_command_scores_a_users_crackle_on_a_cohorts_breath(cli, tmp_path, small_cohort):
    soundfile.write(tmp_path / "own.wav", kiyokawa(0.7, 5, sr=16000), 16000, "FLOAT")
    options = "--crackles", tmp_path / "own.wav", "--background", small_cohort, "--snr", "-5,10"
    assert cli("benchmark", *options, "--trials", 2, "--out", tmp_path).status == 0
    table = pd.read_csv(tmp_path / "benchmark.csv")
    assert list(table["case"]) == ["own", "own"]
    assert table["cci"][0] < table["cci"][1]
    # Peak peeling is relative, so IEM-FD finds something in plain breath.
    assert pd.read_csv(tmp_path / "detection.csv")["false_crackles_per_s"].item() > 1


def test_the_export_holds_the_trials(cli, tmp_path):
    assert cli("benchmark", "--export", "--cases", "CF", "--trials", 2, "--out", tmp_path).status == 0
    y, _ = lsdata.load_audio(tmp_path / pd.read_csv(tmp_path / "signals.csv")["path"][1])
    np.testing.assert_allclose(y, list(lsdata.Benchmark(["CF"], trials=2))[1].y, atol=1e-6)


def test_a_registered_separator_is_benchmarked():
    lsdata.register_separator("unchanged", lambda y, sr: y)
    # At 0 dB, crackles and noise have equal power, so their sum correlates by the root of a half.
    cci = lsdata.benchmark(["unchanged"], lsdata.Benchmark(["HF"], [0], trials=3)).separation["cci"]
    assert cci.item() == pytest.approx(0.5**0.5, abs=0.02)
