"""The ratiogram against its definition, written plainly."""

import numpy as np
import pytest

from lsdata.features import feature_set
from lsdata.features.ratiogram import HOP_S, band_ratios, frame_bands

SR = 8000
Y = np.random.default_rng(0).standard_normal(3 * SR).cumsum() / 100


def test_every_pair_of_band_means_appears_once():
    piece = Y[SR : 2 * SR]
    means = np.abs(np.fft.rfft(piece - piece.mean()))[:1800].reshape(20, 90).mean(axis=1)
    expected = [means[low] / means[high] for low in range(20) for high in range(low + 1, 20)]
    spans = np.array([[1.0, 2.0]])
    np.testing.assert_allclose(feature_set("ratiogram")(Y, SR, spans).iloc[0], expected, rtol=2e-3)
    np.testing.assert_allclose(
        feature_set("log-ratiogram")(7 * Y, SR, spans).iloc[0], np.log(expected), atol=2e-3
    )


@pytest.mark.parametrize("y", [Y, np.zeros(SR)])
def test_tiny_and_silent_events_are_finite(y):
    table = feature_set("ratiogram")(y, SR, np.array([[0, 0.0001], [0.5, 9.0]]))
    assert table.columns.is_unique
    assert np.isfinite(table.to_numpy()).all()
    assert np.isfinite(band_ratios(frame_bands(y, SR), log=True)).all()


@pytest.mark.parametrize("sr", [4000, 44_100])
def test_a_tone_lands_in_its_band_and_frames(sr):
    t = np.arange(2 * sr) / sr
    bands = frame_bands(np.sin(2 * np.pi * 495 * t) * (t > 1), sr)
    assert bands.sum(axis=0).argmax() == 495 // 90
    assert np.argmax(bands[:, 5] > bands[:, 5].max() / 2) * HOP_S == pytest.approx(1, abs=HOP_S)
