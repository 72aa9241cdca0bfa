"""The simulated stethoscopes and voices that lung-net is trained through."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve, freqz

from lsdata.simulate.devices import filtered, random_device, random_response
from lsdata.simulate.voices import room_voices

SR = 4000


@given(st.integers(0, 10_000))
def test_a_device_keeps_the_level_and_the_time_of_a_click(seed):
    y = np.zeros(SR)
    y[2000:2008] = np.sin(np.arange(8) * np.pi / 4)
    assert random_device(y, SR, np.random.default_rng(seed)).std() == pytest.approx(y.std(), rel=1e-3)
    heard = filtered(y, random_response(np.random.default_rng(seed), SR))
    assert abs(np.abs(heard).argmax() - 2004) < 0.008 * SR


def test_filtering_is_convolution():
    rng = np.random.default_rng(0)
    y, taps = rng.standard_normal(SR), random_response(rng, SR)
    expected = fftconvolve(y, taps)[len(taps) // 2 :][:SR]
    np.testing.assert_allclose(filtered(y, taps)[600:-600], expected[600:-600], atol=1e-5)


def test_the_devices_run_from_wide_to_narrow():
    rng = np.random.default_rng(0)
    gains = np.abs([freqz(random_response(rng, SR), worN=[100, 350, 1200], fs=SR)[1] for _ in range(200)])
    low_db, _, high_db = 20 * np.log10(gains / gains[:, 1:2]).T
    for level_db in (low_db, high_db):
        assert np.mean(level_db < -30) > 0.1
        assert np.mean(level_db > -6) > 0.1


def test_voices_repeat_by_their_seed():
    first, again, other = (room_voices(np.random.default_rng(seed), 4 * SR) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.2
