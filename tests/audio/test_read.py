"""Audio as devices save it."""

import contextlib
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import lsdata
from lsdata.audio.read import audio_info

SR = 8000
TONE = 0.5 * np.sin(2 * np.pi * 300 * np.arange(2 * SR) / SR)


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "a.wav", TONE, SR, "PCM_16")
    return tmp_path / "a.wav"


@pytest.mark.parametrize(
    ("name", "container", "subtype", "error"),
    [
        ("a.wav", "WAV", "PCM_U8", 1e-2),
        ("a.WAV", "WAV", "PCM_16", 1e-4),
        ("a.wav", "WAV", "PCM_24", 1e-6),
        ("a.wav", "WAV", "PCM_32", 1e-8),
        ("a.wav", "WAV", "FLOAT", 1e-7),
        ("a.wav", "WAVEX", "PCM_24", 1e-6),
        ("a.Flac", "FLAC", "PCM_16", 1e-4),
        ("a.aiff", "AIFF", "PCM_16", 1e-4),
        ("a.ogg", "OGG", "VORBIS", 5e-2),
        ("a.mp3", "MP3", "MPEG_LAYER_III", 5e-2),
        ("flac-inside.wav", "FLAC", "PCM_16", 1e-4),
    ],
)
def test_every_format_gives_the_sound_at_full_scale_one(tmp_path, name, container, subtype, error):
    soundfile.write(tmp_path / name, TONE, SR, subtype, format=container)
    y, sr = lsdata.load_audio(tmp_path / name)
    assert sr == SR
    np.testing.assert_allclose(y[1000:15000], TONE[1000:15000], atol=error)


@pytest.mark.parametrize("other", [0 * TONE, -TONE, TONE, 1e-4 * TONE[::-1]])
def test_a_dead_or_inverted_channel_changes_nothing(tmp_path, other):
    soundfile.write(tmp_path / "a.wav", np.column_stack([TONE, other]), SR, "FLOAT")
    np.testing.assert_allclose(lsdata.load_audio(tmp_path / "a.wav")[0], TONE, atol=1e-6)
    np.testing.assert_allclose(lsdata.load_audio(tmp_path / "a.wav", channel=1)[0], other, atol=1e-6)


@pytest.mark.parametrize("length", [0, 100, 0xFFFFFFFF, 0x7FFFFFFF, 10**6])
def test_a_wrong_length_in_the_header_loses_no_sound(wav, length):
    data = bytearray(wav.read_bytes())
    data[40:44] = struct.pack("<I", length)
    wav.write_bytes(data)
    np.testing.assert_allclose(lsdata.load_audio(wav)[0], TONE, atol=1e-4)


def test_a_tag_after_the_sound_is_not_sound(wav):
    wav.write_bytes(wav.read_bytes() + b"LIST" + struct.pack("<I", 20) + bytes(range(20)))
    assert len(lsdata.load_audio(wav)[0]) == len(TONE)


@pytest.mark.parametrize("suffix", ["wav", "flac", "aiff", "ogg", "mp3"])
def test_a_truncated_file_is_refused_by_name(tmp_path, suffix):
    path = tmp_path / f"cut.{suffix}"
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, 10 * SR), SR)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(lsdata.InputError, match=rf"cut\.{suffix}.*truncated"):
        lsdata.load_audio(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wav", b"", "empty"),
        ("a.zsa", b"x", "proprietary"),
        ("a.wav", b"not sound" * 50, "Export it again"),
    ],
)
def test_what_is_not_sound_is_refused_with_the_remedy(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(lsdata.InputError, match=f"{name}.*{message}"):
        lsdata.load_audio(tmp_path / name)


def test_nan_samples_are_refused(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.append(TONE, np.nan), SR, "FLOAT")
    with pytest.raises(lsdata.InputError, match=r"a\.wav.*NaN"):
        lsdata.load_audio(tmp_path / "a.wav")


@pytest.mark.parametrize(
    ("frames", "channels", "sr"), [(10, 33, SR), (10, 1, 400_000), (12 * 3600 + 1, 1, 1)]
)
def test_limits_are_refused_from_the_header(tmp_path, frames, channels, sr):
    soundfile.write(tmp_path / "a.wav", np.zeros((frames, channels)), sr)
    with pytest.raises(lsdata.InputError, match="over the limit"):
        audio_info(tmp_path / "a.wav")


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_phone_recording_is_read_through_ffmpeg(wav):
    subprocess.run(["ffmpeg", "-v", "error", "-i", wav, wav.with_suffix(".m4a")], check=True)
    y, sr = lsdata.load_audio(wav.with_suffix(".m4a"))
    assert sr == SR
    np.testing.assert_allclose(y[2000:14000], TONE[2000:14000], atol=0.1)


def test_without_ffmpeg_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "a.m4a").write_bytes(b"x")
    with pytest.raises(lsdata.InputError, match="Install ffmpeg"):
        lsdata.load_audio(tmp_path / "a.m4a")


@given(st.lists(st.tuples(st.integers(0, 47), st.integers(0, 255)), max_size=3), st.integers(0, 4100))
def test_a_damaged_header_gives_finite_sound_or_a_refusal(tmp_path_factory, changes, length):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    soundfile.write(path, TONE[:2000], SR, "PCM_16")
    data = bytearray(path.read_bytes())
    for place, value in changes:
        data[place] = value
    path.write_bytes(data[: len(data) - length % 2 * length])
    with contextlib.suppress(lsdata.InputError):
        y, sr = lsdata.load_audio(path)
        assert y.ndim == 1
        assert np.isfinite(y).all()
        assert sr > 0
