"""Mains hum goes, and whatever only looks like it stays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsdata
from lsdata.audio.hum import without_hum
from lsdata.simulate.recording import FINE, Subject, simulate_recording

SR = 4000


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(size=round(seconds * SR))


def buzz(length, hz, sr=SR, drift_hz=0.0):
    """A spike in every period, at unit RMS."""
    time = np.arange(length) / sr
    turns = np.cumsum(hz + drift_hz * np.sin(time / 5)) / sr
    spikes = sum(np.sin(2 * np.pi * k * turns) for k in range(1, 31))
    return spikes / spikes.std()


@given(st.sampled_from([50, 60]), st.floats(-0.15, 0.15), st.sampled_from([4.1, 15, 47]))
@settings(max_examples=8)
def test_a_drifting_buzz_falls_by_15_db(mains_hz, off_hz, seconds):
    y = noise(seconds)
    hum = 2 * buzz(len(y), mains_hz + off_hz, drift_hz=0.005)
    assert np.var(without_hum(y + hum, SR) - y) < 10**-1.5 * np.var(hum)


TIME = np.arange(10 * SR) / SR


@pytest.mark.parametrize(
    "sound",
    [
        0 * TIME,
        sum(np.sin(2 * np.pi * 200 * k * TIME) for k in (1, 2, 3)),
        buzz(len(TIME), 100) * (TIME % 4 < 1),
        30.0 * (np.arange(len(TIME)) % 400 == 0),
    ],
    ids=["nothing", "an endless wheeze", "a rhonchus in each breath", "evenly spaced clicks"],
)
def test_other_sounds_are_left_as_they_are(sound):
    y = sound + 0.1 * noise(10)
    assert without_hum(y, SR) is y


@pytest.mark.parametrize("y", [np.zeros(3 * SR), np.ones(3 * SR), noise(0.1), np.empty(0)])
def test_silence_and_short_sound_pass(y):
    assert without_hum(y, SR) is y


@pytest.mark.parametrize("share", [0, 1])
def test_a_buzz_neither_makes_crackles_nor_hides_them(share):
    chest = simulate_recording(np.random.default_rng(0), Subject(crackle_share=share, crackle_types=(FINE,)))
    y = chest.y + 0.1 * chest.y.std() * buzz(len(chest.y), 50, chest.sr)
    assert len(lsdata.find_crackles(y, sr=chest.sr)) == pytest.approx(len(chest.crackles), rel=0.1, abs=2)
