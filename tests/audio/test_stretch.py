import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, periodogram

import lsdata
from lsdata.audio.stretch import _lock_phases
from lsdata.simulate.crackles import add_at, kiyokawa


@pytest.mark.parametrize("sr", [4000, 44100])
@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.parametrize("pitch_hz", [100, 173, 400, 1200])
def test_a_wheeze_keeps_its_pitch_and_level(sr, factor, pitch_hz):
    t = np.arange(sr) / sr
    y = np.sin(2 * np.pi * pitch_hz * t) * (t > 0.2) + np.random.default_rng(0).normal(0, 0.02, sr)
    wheeze = lsdata.stretch(y, sr=sr, factor=factor)[round(0.3 * factor * sr) : round(0.9 * factor * sr)]
    frequencies_hz, power = periodogram(wheeze, sr, "hann")
    assert frequencies_hz[power.argmax()] == pytest.approx(pitch_hz, abs=1)
    assert wheeze.std() == pytest.approx(0.5**0.5, rel=0.05)


@pytest.mark.parametrize("sr", [4000, 44100])
@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.parametrize("widths_ms", [(0.7, 5), (1.5, 10)])
def test_crackles_20_ms_apart_stay_distinct(sr, factor, widths_ms):
    y, starts_s = np.random.default_rng(0).normal(0, 0.01, sr // 2), 0.1 + 0.02 * np.arange(10)
    for start_s in starts_s:
        add_at(y, kiyokawa(*widths_ms, sr=sr), round(start_s * sr))
    level_db = 10 * np.log10(uniform_filter1d(lsdata.stretch(y, sr=sr, factor=factor) ** 2, sr // 100))
    peaks, _ = find_peaks(level_db, height=level_db.max() - 10, prominence=12)
    assert peaks / sr / factor == pytest.approx(starts_s + widths_ms[1] / 3000, abs=0.005)


@pytest.mark.parametrize("factor", [0.5, 2, 3.7])
def test_it_is_librosas_vocoder_with_locked_phases(factor):
    librosa = pytest.importorskip("librosa")
    y, frame = np.random.default_rng(0).standard_normal(1501), {"n_fft": 64, "hop_length": 16}
    spectra = librosa.stft(np.pad(y - y.mean(), (0, 64)), **frame)
    slowed = _lock_phases(librosa.phase_vocoder(spectra, rate=1 / factor, **frame))
    expected = librosa.istft(slowed, length=round(len(y) * factor), **frame)
    np.testing.assert_allclose(lsdata.stretch(y, sr=4000, factor=factor), expected, atol=1e-9)


@given(st.integers(1, 600), st.floats(0.25, 16), st.sampled_from([1e-6, 1e4]))
def test_any_length_and_gain(length, factor, gain):
    y = np.random.default_rng(length).standard_normal(length)
    slowed = lsdata.stretch(y, sr=4000, factor=factor)
    assert len(slowed) == max(round(length * factor), 1)
    assert lsdata.stretch(gain * y, sr=4000, factor=factor).std() / gain == pytest.approx(
        slowed.std(), abs=0.02
    )


def test_the_command(tmp_path, cli):
    soundfile.write(source := tmp_path / "a.wav", np.sign(np.sin(np.arange(8000) / 3)), 4000)
    assert cli("stretch", source, "--out", tmp_path, "--factor=3", "--start-s=0.5", "--end-s=1").status == 0
    y, sr = soundfile.read(tmp_path / "a.slow.wav")
    assert (len(y), sr) == (6000, 4000)
    assert np.abs(y).max() <= 1
    for option, message in [
        (f"--out={source}", "overwritten"),
        (f"--out={tmp_path / 'b.mp3'}", ".wav"),
        ("--factor=nan", "factor"),
        ("--start-s=9", "lasts 2 s"),
    ]:
        outcome = cli("stretch", source, "--out", tmp_path, option)
        assert outcome.status == 2
        assert message in outcome.err
