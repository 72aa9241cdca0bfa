"""The decoder against an exhaustive search, and the spectrogram against librosa's."""

import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsdata.breathing.decode import Caution, _search, decode_phases
from lsdata.breathing.spectrum import FRAME_S, mel_power


def sure_of(*stretches):
    marks = np.repeat(*zip(*[("-IE".index(mark), round(s / FRAME_S)) for mark, s in stretches], strict=True))
    return np.eye(3)[:, marks] * 0.91 + 0.03


def rounded(probabilities, share=1.0, floor=0.0):
    found = decode_phases(probabilities, Caution(share, floor))
    return [(label[0].upper(), round(start_s, 2), round(end_s, 2)) for start_s, end_s, label in found]


def test_clear_frames_become_their_phases():
    frames = sure_of(("-", 1), ("I", 1), ("E", 1.4), ("-", 0.6), ("I", 1), ("-", 2), ("I", 1))
    assert rounded(frames) == [("I", 1, 2), ("E", 2, 3.4), ("I", 4, 5), ("I", 7, 8)]


def test_a_flicker_neither_makes_a_phase_nor_splits_one():
    frames = sure_of(("-", 1), ("E", 0.08), ("-", 0.92), ("I", 0.6), ("-", 0.08), ("I", 0.52))
    assert rounded(frames) == [("I", 2, 3.2)]


def test_caution_drops_only_a_doubtful_expiration():
    frames = sure_of(("I", 1), ("E", 1), ("-", 1), ("I", 1), ("E", 1))
    frames[:, 25:50] = [[0.3], [0], [0.7]]
    assert len(rounded(frames)) == 4
    assert rounded(frames, floor=0.8) == rounded(frames, share=0.6) == [("I", 0, 1), ("I", 3, 4), ("E", 4, 5)]


@given(seed=st.integers(0, 10_000), frames=st.integers(1, 8), pause=st.integers(1, 3))
def test_the_search_finds_the_best_of_all_paths(seed, frames, pause):
    rng = np.random.default_rng(seed)
    gains, orders = rng.normal(0.3, 1.5, (2, frames)), rng.uniform(0, 1, (2, 2))
    lengths = np.c_[np.full(2, np.inf), rng.uniform(0, 1, (2, 3))]

    def paths(edge, before):
        yield []
        for kind in (0, 1):
            for start in range(edge + pause * (kind == before), frames):
                for stop in range(start + 1, min(start + 3, frames) + 1):
                    yield from ([[start, stop, kind], *rest] for rest in paths(stop, kind))

    def score(path):
        kinds = [kind for *_, kind in path]
        order = sum(orders[kinds[k - 1] if k else 1 - kind, kind] for k, kind in enumerate(kinds))
        return sum(gains[kind, a:b].sum() - lengths[kind, b - a] for a, b, kind in path) - order

    found = _search(np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0))), lengths, orders, pause)
    assert list(map(list, found)) == max(paths(0, None), key=score)


def test_the_spectrogram_is_librosas():
    y = np.random.default_rng(0).standard_normal(8000)
    filters = librosa.filters.mel(sr=4000, n_fft=256, n_mels=32, fmin=60, fmax=1800, htk=True, norm=1)
    frames = librosa.stft(np.pad(y, 48, "reflect"), n_fft=256, hop_length=160, center=False)
    assert mel_power(y) == pytest.approx(filters @ np.abs(frames) ** 2, rel=1e-3)
