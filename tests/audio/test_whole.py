"""No sound is lost or invented in silence, whatever wrote the file."""

import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import lsdata
from lsdata.audio import decode
from lsdata.audio.read import open_audio

SR, SECONDS = 8000, 6
TIME = np.arange(SECONDS * SR) / SR
# Loud at first and quiet later, so that a length guessed from the first frames is wrong.
SOUND = 0.3 * np.sin(2 * np.pi * 300 * TIME) + np.random.default_rng(0).uniform(-0.3, 0.3, len(TIME)) * (
    TIME < 1
)


@pytest.fixture
def convert(tmp_path):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    soundfile.write(tmp_path / "source.wav", SOUND, SR)

    def run(name, options, *, piped=False):
        command = ["ffmpeg", "-v", "error", "-i", tmp_path / "source.wav", *options.split()]
        done = subprocess.run([*command, "-" if piped else tmp_path / name], capture_output=True, check=True)
        if piped:
            (tmp_path / name).write_bytes(done.stdout)
        return tmp_path / name

    return run


def assert_is_whole(path):
    y, sr = lsdata.load_audio(path)
    assert len(y) / sr == pytest.approx(SECONDS, abs=0.3)
    assert np.abs(np.fft.rfft(y[-2 * sr : -sr])).argmax() == 300
    with open_audio(path) as sound:
        np.testing.assert_allclose(sound[3 * sr : 4 * sr], y[3 * sr : 4 * sr], atol=1e-6)


@pytest.mark.parametrize("options", ["-ar 44100 -q:a 4 -f mp3", "-f flac", "-f wav", "-f w64"])
def test_a_file_without_a_length_in_its_header_is_read_whole(convert, options):
    assert_is_whole(convert("piped." + options.split()[-1], options, piped=True))


@pytest.mark.parametrize(
    ("name", "options"),
    [("browser.wav", "-c:a libopus -f webm"), ("phone.mp3", "-c:a aac -f mp4"), ("video", "-c:a aac -f mov")],
)
def test_phone_and_browser_recordings_need_neither_their_suffix_nor_ffmpeg(
    convert, monkeypatch, name, options
):
    assert_is_whole(path := convert(name, options))
    if decode.codecpod is None:
        pytest.skip("codecpod has no wheel for this platform")
    monkeypatch.setenv("PATH", "")
    assert_is_whole(path)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.w64", ""),
        ("a.wav", "-rf64 always"),
        ("a.webm", ""),
        ("a.m4a", "-movflags faststart"),
        ("a.caf", ""),
    ],
)
def test_half_a_file_is_refused(convert, name, options):
    path = convert(name, options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(lsdata.InputError, match=f"{name}.*truncated"):
        lsdata.load_audio(path)


@pytest.mark.parametrize("length", [None, 0, 0xFFFFFFFF])
@pytest.mark.parametrize(
    "tag",
    [
        b"TAG" + b"title".ljust(125),
        b"ID3\x03\0\0\0\0\0\x20" + bytes(32),
        b"LIST" + struct.pack("<I", 16) + b"INFOINAM" + struct.pack("<I", 4) + b"lung",
    ],
    ids=["id3v1", "id3v2", "list"],
)
def test_a_tag_is_not_sound_even_where_the_header_has_no_length(tmp_path, tag, length):
    soundfile.write(path := tmp_path / "a.wav", SOUND, SR, "PCM_16")
    data = bytearray(path.read_bytes())
    if length is not None:
        data[40:44] = struct.pack("<I", length)
    path.write_bytes(data + tag)
    np.testing.assert_allclose(lsdata.load_audio(path)[0], SOUND, atol=1e-4)


def test_a_low_rate_is_resampled_with_a_warning(tmp_path):
    soundfile.write(tmp_path / "a.wav", SOUND[2 * SR :: 4], 2000)
    with pytest.warns(lsdata.DataWarning, match="no sound above 1000 Hz"):
        y, sr = lsdata.load_audio(tmp_path / "a.wav")
    assert sr == 4000
    np.testing.assert_allclose(y[400:-400], SOUND[2 * SR :: 2][400:-400], atol=1e-3)


def test_only_unrelated_channels_get_a_warning(tmp_path, recwarn):
    chest, room = np.random.default_rng(1).uniform(-0.4, 0.4, (2, 2 * SR))
    soundfile.write(tmp_path / "a.wav", np.column_stack([chest, 0.5 * np.roll(chest, 3) + 0.1 * room]), SR)
    lsdata.load_audio(tmp_path / "a.wav")
    assert not recwarn
    soundfile.write(tmp_path / "a.wav", np.column_stack([chest, room]), SR)
    with pytest.warns(lsdata.DataWarning, match="--channel"):
        lsdata.load_audio(tmp_path / "a.wav")


def test_a_file_past_the_limits_is_refused_before_anything_heavy_is_imported(tmp_path):
    soundfile.write(path := tmp_path / "long.wav", np.zeros(13 * 3600), 1)
    program = (
        "import sys; from lsdata.cli.main import run\n"
        "commands = ['analyze'], ['features'], ['predict', 'model'], ['stretch']\n"
        "print([run([*words, sys.argv[1], '--out', sys.argv[2]]) for words in commands])\n"
        "print(sorted({'torch', 'numba', 'sklearn', 'mlflow', 'scipy.signal', 'librosa'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, path, tmp_path / "out"], capture_output=True, text=True, check=True
    )
    assert done.stdout.split("\n")[:2] == ["[2, 2, 2, 2]", "[]"]
    assert done.stderr.count("over the limit") == 4


def test_a_quiet_chest_is_not_dropped_in_silence_but_an_open_input_is(tmp_path, recwarn):
    chest, room = np.random.default_rng(1).uniform(-0.4, 0.4, (2, len(TIME)))
    soundfile.write(tmp_path / "a.wav", np.column_stack([0.01 * chest, room]), SR)
    lsdata.load_audio(tmp_path / "a.wav")
    assert not recwarn
    soundfile.write(tmp_path / "a.wav", np.column_stack([0.01 * chest * np.sin(2 * TIME), room]), SR)
    with pytest.warns(lsdata.DataWarning, match="--channel"):
        lsdata.load_audio(tmp_path / "a.wav")


def test_a_second_sound_track_is_named(convert):
    with pytest.warns(lsdata.DataWarning, match="first of its 2 sound tracks"):
        lsdata.load_audio(convert("two.m4a", "-map 0 -map 0"))


def test_mp3_frames_in_a_wav_file(convert):
    assert_is_whole(convert("a.wav", "-c:a libmp3lame"))
