"""Time-frequency features against librosa and against signals whose answer is known."""

import librosa
import numpy as np
import pandas as pd
import pytest
import soundfile

import lsdata
from lsdata.audio.signal import resample
from lsdata.features import FEATURE_SETS, feature_set
from lsdata.features.spectral import band_measures, log_mel, log_mel_statistics
from lsdata.features.spectrogram import event_spectrograms

SR = 8000
NOISE = np.random.default_rng(0).standard_normal(3 * SR)
TONE = np.sin(2 * np.pi * 500 * np.arange(3 * SR) / SR)
SPAN = np.array([[0.5, 2.5]])


def test_log_mel_is_librosas_but_for_a_constant():
    options = {"n_mels": 24, "fmin": 50, "fmax": 1800, "htk": True, "norm": None, "pad_mode": "reflect"}
    theirs = librosa.feature.melspectrogram(y=NOISE, sr=SR, n_fft=256, hop_length=128, **options)
    assert np.ptp(log_mel(NOISE, SR) - 10 * np.log10(theirs.T)) < 0.01


def test_band_measures_of_noise_a_tone_and_clicks():
    clicks = NOISE + 40 * (np.arange(len(NOISE)) % 2000 == 0)
    noise, tone, spiky = (band_measures(y, SR, SPAN).iloc[0] for y in (NOISE, NOISE + 2 * TONE, clicks))
    assert noise["band1000_1800hz_kurtosis_db"] == pytest.approx(10 * np.log10(3), abs=0.3)
    assert noise["f50_hz"] == pytest.approx(925, abs=40)
    assert tone["f50_hz"] == pytest.approx(500, abs=15)
    assert tone["band400_650hz_tonality_db"] > noise["band400_650hz_tonality_db"] + 10
    assert spiky["band1000_1800hz_kurtosis_db"] > 10


def test_the_second_view_keeps_a_click_within_two_frames():
    views = event_spectrograms(0.01 * NOISE + (np.arange(len(NOISE)) == 12000), SR, SPAN)[0]
    loud = (views.mean(axis=1) > np.median(views, axis=(0, 1)) + 6).sum(axis=0)
    assert 1 <= loud[1] <= 2
    assert np.ptp(views[..., 1].mean(axis=1)) > np.ptp(views[..., 0].mean(axis=1)) + 3


@pytest.mark.parametrize("name", FEATURE_SETS)
@pytest.mark.parametrize("y", [NOISE, 0 * NOISE], ids=["noise", "silence"])
@pytest.mark.filterwarnings("error")
def test_every_feature_set_gives_a_row_for_every_span_however_odd(name, y):
    table = feature_set(name)(y, SR, np.array([[-1, 0.4], [1, 1.0001], [1, 2], [2.9, 9]]))
    assert len(table) == 4
    assert table.columns.is_unique
    assert not np.isinf(table.to_numpy(dtype=float)).any()


def test_the_same_sound_at_any_gain_rate_and_offset_gives_the_same_features(small_cohort, tmp_path):
    y, sr = lsdata.load_audio(small_cohort / "audio" / "S0-002_1.wav")
    for name, rate, gain in (("a", 8000, 1), ("b", 4000, 1e-3), ("c", 44100, -7)):
        soundfile.write(tmp_path / f"{name}.wav", gain * (resample(y, sr, rate) + 0.01), rate, "FLOAT")
    table = lsdata.extract_features(tmp_path)
    np.testing.assert_allclose(
        table.filter(like="mel").iloc[1:], table.filter(like="mel").iloc[[0, 0]], atol=0.5
    )
    assert table["crackles_per_s"][0] > 0.5
    np.testing.assert_allclose(table["crackles_per_s"], table["crackles_per_s"][0], atol=0.1)


def test_the_exported_table_has_both_parts_and_no_duration(small_cohort, tmp_path, cli):
    out = tmp_path / "features.parquet"
    assert (
        cli("features", small_cohort, "--front-end", "iem-fd", "--task", "crackle", "--out", out).status == 0
    )
    table, raw = pd.read_parquet(out), lsdata.extract_features(small_cohort, task="crackle")
    names = list(raw.columns[7:])
    assert list(table.columns[7:].sort_values()) == sorted(
        f"{p}_part_{n}" for p in ("crackle", "breath") for n in names
    )
    assert set(table["format_version"]) == {1}
    assert not any("duration" in name for name in names)
    rates = raw.groupby("label")["crackles_per_s"].mean()
    assert rates["crackle"] > 1 > 0.1 > rates["other"]


def test_a_signal_changed_in_place_gets_new_values():
    y, spans = np.random.default_rng(0).standard_normal(8000), np.array([[0, 0.5]])
    before = log_mel_statistics(y, 8000, spans)["mel9_mean_db"].item()
    y *= 10
    assert log_mel_statistics(y, 8000, spans)["mel9_mean_db"].item() == pytest.approx(before + 20, abs=1e-3)
