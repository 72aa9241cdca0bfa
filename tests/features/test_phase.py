"""Yi's phase features against SciPy's spectrogram, and what all phase features ignore."""

import numpy as np
import pytest
from scipy.signal import spectrogram

import lsdata
from lsdata.features.phase import phase_shape, phase_texture, yi_pair, yi_phase

SPANS = np.array([[0.0, 1.0], [1.0, 1.5], [2.0, 3.0]])


def noise(sr):
    return np.random.default_rng(0).standard_normal(3 * sr)


def test_yis_280_values_are_those_of_her_section_4_7():
    y = noise(22050)[: 400 + 100 * 200]
    hz, _, magnitudes = spectrogram(y, 22050, "hann", 500, 400, detrend=False, mode="magnitude")
    sections = magnitudes[(hz > 220) & (hz < 2650)].reshape(56, 5, 40).sum(axis=2).T.ravel()
    found = yi_phase(y, 22050, np.array([[0, len(y) / 22050]]))
    assert found.to_numpy()[0] == pytest.approx(sections / sections.sum())


def test_bins_above_the_nyquist_frequency_are_zero():
    values = yi_phase(noise(4000), 4000, SPANS).to_numpy().reshape(3, 5, 56)
    assert (values[..., :41] > 0).all()
    assert not values[..., 41:].any()


def test_a_pair_is_a_phase_and_the_next():
    single, pairs = (features(noise(8000), 8000, SPANS).to_numpy() for features in (yi_phase, yi_pair))
    assert pairs.shape == (3, 560)
    assert np.array_equal(pairs[:2], np.hstack([single[:2], single[1:]]))
    assert np.isnan(pairs[2, 280:]).all()


def test_the_shape_tells_a_swell_from_a_fade():
    y = noise(8000)[:8000] * np.geomspace(0.1, 1, 8000)
    swell, fade = (phase_shape(sound, 8000, SPANS[:1]).filter(like="slope") for sound in (y, y[::-1]))
    # Log power climbs by log(100) while the progress runs from -1 to 1.
    assert swell.to_numpy().mean() == pytest.approx(np.log(100) / 2, abs=0.2)
    assert fade.to_numpy().mean() == pytest.approx(-np.log(100) / 2, abs=0.2)


def test_the_texture_shows_clicks_and_a_tone():
    y, t = noise(8000)[:8000], np.arange(8000) / 8000
    plain, clicks, tone = (
        phase_texture(sound, 8000, SPANS[:1]).iloc[0]
        for sound in (y, y + 100 * (np.arange(8000) % 800 == 0), y + 3 * np.sin(2 * np.pi * 125 * t))
    )
    assert ((clicks - plain).filter(like="p99") > 2).all()
    # The low bands are 15.6 Hz wide, from 31 Hz.
    assert (tone - plain).filter(like="low").idxmax() == "texture_low_band7"


@pytest.mark.parametrize("features", [yi_phase, phase_shape, phase_texture])
def test_gain_is_ignored_and_any_span_gives_a_row(features):
    y, spans = noise(8000), np.array([[0, 3e-3], [0, 0.01], [0.5, 1.5], [2.9, 9]])
    plain = features(y, 8000, spans).to_numpy()
    assert np.isfinite(plain).all()
    assert features(1e-4 * y, 8000, spans).to_numpy() == pytest.approx(plain, abs=1e-6)
    assert features(0 * y + 1, 8000, spans).isna().all().all()
    assert features(y, 8000, spans[:0]).shape == (0, plain.shape[1])


def test_phase_svm_names_the_segments_of_a_new_subject(small_cohort):
    cohort = lsdata.load_cohort(small_cohort)
    model = lsdata.train("phase-svm", cohort.select(cohort.recordings.index > 0))
    name, path = cohort.recordings.loc[0, ["recording", "path"]]
    assert (
        lsdata.evaluate(model, cohort.select(cohort.recordings.index == 0)).set_index("metric")["score"][
            "accuracy"
        ]
        > 0.85
    )
    y, sr = lsdata.load_audio(path)
    segments, named = lsdata.find_phases(y, sr=sr, method="yi"), lsdata.predict(model, [path])
    assert named["start_s"].tolist() == pytest.approx(segments["start_s"].tolist())
    assert set(named["recording"]) == {name}
    assert set(named["predicted"]) <= {"inspiration", "expiration"}
