"""Pal's and Yi's steps, against their texts written plainly and envelopes whose answer is known."""

import numpy as np
import pytest
from scipy.signal import resample_poly, savgol_filter

from lsdata import find_phases
from lsdata.breathing import breathing_regions
from lsdata.breathing.pal import ENVELOPE_HZ, phases_of_envelope, second_derivative
from lsdata.simulate.noise import breath_noise

SR = 4000


def arches(heights, *, per_s, length_s=1.5):
    return np.concatenate(
        [h * np.sin(np.linspace(0, np.pi, round(length_s * per_s), False)) ** 2 for h in heights]
    )


def trachea(heights):
    level = arches(heights, per_s=SR)
    return (level + 0.01) * np.random.default_rng(0).standard_normal(len(level))


def test_the_second_derivative_is_the_published_filter_at_44_khz():
    y = breath_noise(np.random.default_rng(0), SR, sr=SR, high_hz=600)
    published = resample_poly(savgol_filter(resample_poly(y, 441, 40), 89, 4, deriv=2), 40, 441)
    assert np.corrcoef(second_derivative(y)[100:-100], published[100:-100])[0, 1] > 0.999


def test_pal_alternates_phases_between_the_valleys_of_loud_peaks():
    found = phases_of_envelope(arches([1, 0.2, 1, 0.2, 1, 0.2], per_s=ENVELOPE_HZ))
    assert [(start_s, label[0]) for start_s, _, label in found] == list(
        zip(np.arange(5) * 1.5, "ieiei", strict=True)
    )


def test_pal_joins_an_inspiration_below_equation_73_to_the_expiration_before_it():
    heights = [1, 0.1, 0.6, 0.1, 1, 0.1, 1, 0.1]
    envelope, peaks = arches(heights, per_s=ENVELOPE_HZ), np.array(heights[::2])
    assert envelope.mean() + envelope.std() / 2 < 0.6 < peaks.mean() / 2 + peaks.std(ddof=1)
    assert phases_of_envelope(envelope)[:3] == [
        (0, 1.5, "inspiration"),
        (1.5, 6, "expiration"),
        (6, 7.5, "inspiration"),
    ]


def test_yi_puts_each_onset_100_ms_after_the_trough():
    found = find_phases(trachea([0.7, 1] * 4), sr=SR, method="yi")
    assert found["start_s"][1:].tolist() == pytest.approx(np.arange(1, 8) * 1.5 + 0.1, abs=0.06)
    assert found["label"].tolist() == ["expiration", "inspiration"] * 4


def test_yi_ignores_spikes():
    y = trachea([1, 0.7] * 4)
    spiked = y.copy()
    spiked[np.arange(1, 8) * round(1.5 * SR)] += 30
    plain, found = (find_phases(sound, sr=SR, method="yi") for sound in (y, spiked))
    assert found["start_s"].tolist() == pytest.approx(plain["start_s"].tolist(), abs=0.06)


def test_yi_finds_a_held_breath_and_the_rate_either_side():
    regions = breathing_regions(trachea([1, 0.8] * 5 + [0] * 8 + [1, 0.8] * 5), sr=SR)
    assert regions["breathing"].tolist() == [True, False, True]
    # Her segments are about 1.5 s long here.
    assert regions["end_s"].tolist() == pytest.approx([15, 27, 42], abs=1.6)
    assert regions["start_s"].tolist() == [0, *regions["end_s"][:-1]]
    assert regions["rate_bpm"].tolist() == pytest.approx([20, np.nan, 20], abs=2, nan_ok=True)


def test_noise_is_one_region_without_breathing():
    regions = breathing_regions(np.random.default_rng(0).standard_normal(10 * SR), sr=SR)
    assert regions[["start_s", "end_s", "breathing"]].to_numpy().tolist() == [[0, 10, False]]
