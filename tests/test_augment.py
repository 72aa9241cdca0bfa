"""The public augmentations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsdata import InputError, augment

WAVEFORM = [augment.random_speed, augment.random_gain, augment.random_stethoscope]
LOG_MEL = [augment.random_speed, augment.random_gain, augment.random_colour, augment.random_masks]
CASES = [(function, (2,)) for function in WAVEFORM] + [(function, (2, 40)) for function in LOG_MEL]
rng = np.random.default_rng


@pytest.mark.parametrize(("function", "shape"), CASES)
@given(seed=st.integers(0, 99), length=st.sampled_from([1, 2, 125, 1001]))
def test_each_is_seeded_keeps_the_shape_and_treats_channels_alike(function, shape, seed, length):
    x = np.stack([rng(seed).standard_normal((*shape[1:], length)).astype(np.float32)] * 2)
    x.flags.writeable = False
    changed = function(x, rng(seed))
    assert (changed.shape, changed.dtype) == (x.shape, np.float32)
    assert np.isfinite(changed).all()
    np.testing.assert_array_equal(changed, function(x, rng(seed))[::-1])


def test_speed_moves_a_tone_within_its_limit():
    tone = np.sin(2 * np.pi * 500 * np.arange(8000) / 8000)[None]
    pitches_hz = [np.abs(np.fft.rfft(augment.random_speed(tone, rng(seed)))).argmax() for seed in range(40)]
    assert 500 * np.exp(-0.2) - 1 <= min(pitches_hz) < 440
    assert 570 < max(pitches_hz) <= 500 * np.exp(0.2) + 1


def test_gain_means_the_same_for_waveforms_and_decibels():
    factor, decibels = (augment.random_gain(x, rng(0)).item() for x in (np.ones((1, 1)), np.zeros((1, 1, 1))))
    assert 20 * np.log10(factor) == pytest.approx(decibels)
    assert decibels != 0


def test_masks_hide_no_more_than_their_share():
    x = rng(0).standard_normal((1, 40, 100))
    hidden = np.stack([augment.random_masks(x, rng(seed), most=0.1)[0] != x[0] for seed in range(40)])
    assert (hidden.all(axis=2).sum(axis=1).max(), hidden.all(axis=1).sum(axis=1).max()) == (4, 10)


def test_the_wrong_input_is_refused():
    with pytest.raises(InputError, match="use random_stethoscope"):
        augment.random_colour(np.ones((1, 99)), rng(0))
    with pytest.raises(InputError, match="use random_colour"):
        augment.random_stethoscope(np.ones((1, 40, 99)), rng(0))
