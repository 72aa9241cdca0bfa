import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from lsdata import InputError
from lsdata.audio.signal import resample
from lsdata.crackles import vesicular
from lsdata.crackles.shape import SHAPE_SETS, classify_widths, measure_shapes
from lsdata.crackles.vesicular import CENTRE, RATE_HZ, WINDOW
from lsdata.crackles.wavelet_network import fit_wavelet_network
from lsdata.simulate.crackles import add_at, kiyokawa
from lsdata.simulate.noise import breath_noise

FEATURES = [name for names in SHAPE_SETS.values() for name in names]


def on_breath(wave, *, level, count=20):
    """Copies of a crackle drawn at 48 kHz, every 50 ms, and their peaks."""
    y = breath_noise(np.random.default_rng(0), 2400 * (count + 2), sr=48000) / level
    starts = 2400 * np.arange(1, count + 1)
    for start in starts:
        add_at(y, wave, start)
    return y, pd.DataFrame({"peak_s": (starts + np.abs(wave).argmax()) / 48000})


@pytest.fixture(scope="module")
def windows():
    y, crackles = on_breath(kiyokawa(1, 5, sr=48000), level=5, count=4)
    return vesicular.cut_windows(resample(y, 48000, 4000), crackles["peak_s"].to_numpy())


def test_the_scan_is_chapter_2_written_plainly(windows):
    found = vesicular.remove_vesicular(windows)
    for raw, filtered, cutoff_hz in zip(windows, *found, strict=True):
        extrema = np.union1d(signal.argrelmax(raw), signal.argrelmin(raw))
        peak = np.abs(extrema - CENTRE).argmin()
        region = slice(extrema[peak - 2], extrema[peak + 3] + 1)
        frequencies_hz, power = signal.periodogram(raw[region], RATE_HZ, nfft=2**14, detrend=False)
        for percent in range(1, 100):
            tried_hz = np.interp(percent / 100, np.cumsum(power) / power.sum(), frequencies_hz)
            tried = signal.sosfiltfilt(signal.butter(6, tried_hz, "highpass", fs=RATE_HZ, output="sos"), raw)
            if 1 - np.corrcoef(np.abs(raw[region]), np.abs(tried[region]))[0, 1] >= 0.06:
                break
            expected_hz, expected = tried_hz, tried
        assert cutoff_hz == pytest.approx(expected_hz, rel=0.05)
        assert filtered[region] == pytest.approx(expected[region], abs=0.05 * np.abs(raw).max())


@pytest.mark.parametrize("method", ["scanned", "fitted"])
def test_the_filter_takes_most_of_the_error_out_of_the_widths(method):
    # At this level the crackle is about 20 dB above the breath in its own band, as in the thesis.
    y, crackles = on_breath(kiyokawa(1, 5, sr=48000), level=7, count=60)
    errors = {}
    for name in ("none", method):
        shapes = measure_shapes(y, crackles, sr=48000, sets=["murphy"], vesicular_filter=name)
        errors[name] = (shapes[["murphy_idw_ms", "murphy_two_cd_ms"]] / [1, 5] - 1).abs()
    assert (errors[method].mean() < errors["none"].mean() / 2).all()
    assert (errors[method].median() < 0.12).all()


def test_the_wavelet_baseline_drops_the_band_below_150_hz():
    tones = np.sin(2 * np.pi * np.array([[40], [600]]) * np.arange(WINDOW) / RATE_HZ)
    kept = vesicular.remove_vesicular(tones, method="wavelet").windows
    assert kept[:, 100:-100].std(axis=1) == pytest.approx([0, 0.5**0.5], abs=0.05)


@pytest.mark.parametrize("sr", [4000, 8000, 44100])
def test_every_feature_of_a_known_crackle_at_any_rate_and_gain(sr):
    y, crackles = on_breath(kiyokawa(1, 5, sr=48000), level=100, count=5)
    found = measure_shapes(resample(y, 48000, sr) * sr, crackles, sr=sr, vesicular_filter="none").median()
    # The crossings are at 5 (k / 4) ** (1 / alpha) ms. The thesis gives a peak at 400 Hz.
    expected = {
        "murphy_idw_ms": 1,
        "ldw1_ms": 1.236,
        "ldw2_ms": 2.58,
        "ldw3_ms": 3.58,
        "ldw4_ms": 5,
        "cf_hz": 400,
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.12)
    assert 270 < found["lower_quartile_hz"] < 400 < found["upper_quartile_hz"] < 540
    assert found["cf1_hz"] > found["cf2_hz"]
    assert found["two_nodes_error_pct"] < found["one_node_error_pct"] < 6.5


@pytest.mark.parametrize("cycles", [0, 0.5, 1])
def test_fewer_than_two_cycles_give_no_widths(cycles):
    y = np.pad(np.sin(2 * np.pi * np.arange(20 * cycles) / 20), 800)
    assert measure_shapes(y, pd.DataFrame({"peak_s": [0.1006]}), sr=8000)[FEATURES].isna().all(axis=None)


@given(st.integers(1, 400), st.lists(st.floats(0, 1), max_size=3))
def test_any_sound_gives_positive_features_or_none(length, places):
    y = np.random.default_rng(length).standard_normal(length)
    found = measure_shapes(y, pd.DataFrame({"peak_s": np.array(places) * length / 4000}), sr=4000)
    assert len(found) == len(places)
    assert not (found[FEATURES] <= 0).any(axis=None)


@given(st.floats(0.35, 0.65), st.floats(0.15, 0.4), st.floats(340, 480), st.floats(0, 6.28))
def test_one_node_recovers_a_morlet_wavelet(centre, scale, frequency_hz, phase):
    offset_s = np.arange(48) / RATE_HZ - 0.005 * centre
    wave = (
        3
        * np.cos(2 * np.pi * frequency_hz * offset_s - phase)
        * np.exp(-0.5 * (offset_s / scale / 0.005) ** 2)
    )
    fit = fit_wavelet_network(wave, sr=RATE_HZ)
    expected = [0.005 * centre, 0.005 * scale, frequency_hz, 3 * np.cos(phase), 3 * np.sin(phase)]
    assert np.ravel(fit[:5]) == pytest.approx(expected, rel=0.01, abs=1e-5)
    assert fit.error_pct < 0.01


def test_two_nodes_hear_each_cycle():
    wave = np.concatenate([np.sin(2 * np.pi * np.arange(n) / n) for n in (24, 48)])
    fit = fit_wavelet_network(wave, sr=RATE_HZ, first_cycle_s=0.0025)
    assert fit.frequencies_hz == pytest.approx([400, 200], rel=0.03)
    assert fit.error_pct == pytest.approx(100 * np.sum((wave - fit.waveform) ** 2) / np.sum(wave**2))


def test_classes_follow_the_two_rules():
    classes = classify_widths([0.7, 1.5, np.nan, np.nan], [5, 10, 9.9, np.nan]).fillna("-")
    assert classes.to_numpy().T.tolist() == [["fine", "coarse", "-", "-"], ["fine", "coarse", "fine", "-"]]


def test_refusals():
    with pytest.raises(InputError, match="inside the recording"):
        measure_shapes(np.ones(400), pd.DataFrame({"peak_s": [2.0]}), sr=4000)
    with pytest.raises(InputError, match="samples of finite sound"):
        fit_wavelet_network(np.zeros(40), sr=RATE_HZ)
