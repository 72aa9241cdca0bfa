import numpy as np
import pytest

from lsdata.audio.signal import resample
from lsdata.features import feature_set

acoustic = feature_set("acoustic")
SPAN = np.array([[0.5, 3.5]])
T = np.arange(32000) / 8000


@pytest.mark.parametrize(
    ("band", "hz", "expected"),
    [
        ("75_200", 110, {"zerocross": 220, "centroid": 110}),
        ("200_500", 330, {"zerocross": 660, "rms": 1, "std_meanframes": 1, "std_medianframes": 1}),
        ("500_1000", 770, {"zerocross": 1540, "centroid": 770, "rolloff85": 770}),
    ],
)
def test_a_tone_is_read_back_from_its_band(band, hz, expected):
    row = acoustic(np.sin(2 * np.pi * hz * T), 8000, SPAN).iloc[0]
    assert {name: row[f"sig_{band}_{name}"] for name in expected} == pytest.approx(expected, rel=0.03)


def test_silence_ratios_are_the_quiet_share():
    row = acoustic(np.sin(2 * np.pi * 330 * T) * (T % 1 < 0.3), 8000, SPAN).iloc[0]
    assert row[["sig_200_500_lowenergy", "sig_200_500_lowenergy_asr"]].tolist() == pytest.approx(
        [0.7, 0.7], abs=0.06
    )


def test_gain_and_rate_drop_out():
    y = np.random.default_rng(0).standard_normal(len(T))
    other = acoustic(1e-4 * resample(y, 8000, 44100), 44100, SPAN)
    assert other.to_numpy() == pytest.approx(acoustic(y, 8000, SPAN).to_numpy(), rel=0.01, abs=0.01)


def test_silence_and_a_short_span_have_no_features():
    assert acoustic(np.ones(32000), 8000, SPAN).isna().all(axis=None)
    assert acoustic(np.sin(T), 8000, np.array([[1, 1.01]])).isna().all(axis=None)
