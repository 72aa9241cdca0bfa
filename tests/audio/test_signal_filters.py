"""The zero-phase filter against SciPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from lsdata.audio.signal import butterworth


@given(st.integers(1, 600), st.sampled_from([(), (3,)]))
def test_it_is_scipys_sosfiltfilt(length, channels):
    y = np.random.default_rng(length).standard_normal((*channels, length))
    sos = signal.butter(4, 150, "highpass", fs=4000, output="sos")
    expected = signal.sosfiltfilt(sos, y, padlen=min(80, length - 1))
    np.testing.assert_allclose(butterworth(y, 4000, low_hz=150), expected, atol=1e-12)
