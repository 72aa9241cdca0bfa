"""The mel filter bank against librosa's."""

import librosa
import numpy as np
import pytest

from lsdata.audio.mel import mel_bank


@pytest.mark.parametrize(("unit", "norm"), [("peak", None), ("area", "slaney"), ("sum", 1)])
@pytest.mark.parametrize(("sr", "size", "bands"), [(8000, 256, 24), (4000, 129, 20), (44100, 2048, 48)])
def test_the_bank_is_librosas(unit, norm, sr, size, bands):
    theirs = librosa.filters.mel(sr=sr, n_fft=size, n_mels=bands, fmin=50, fmax=1800, htk=True, norm=norm)
    np.testing.assert_allclose(mel_bank(sr, size, bands, 50, 1800, unit), theirs, rtol=1e-5, atol=1e-9)
