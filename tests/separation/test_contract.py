"""What holds for every separator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lsdata
from lsdata.audio.signal import resample
from lsdata.metrics.separation import cci
from lsdata.separation.registry import _BUILT_IN
from lsdata.simulate.crackles import add_at, kiyokawa
from lsdata.simulate.noise import breath_noise

every_separator = pytest.mark.parametrize("method", _BUILT_IN)
TRIAL = next(iter(lsdata.Benchmark(cases=["AF"])))


@every_separator
@pytest.mark.parametrize("sr", [4000, 8000, 11025, 44100, 96000])
def test_the_parts_sum_to_the_input_and_the_crackle_part_is_nearer_the_crackles(method, sr):
    y, reference = (resample(signal, TRIAL.sr, sr) for signal in (TRIAL.y, TRIAL.crackles))
    before = y.copy()
    parts = lsdata.separate(y, sr=sr, method=method)
    np.testing.assert_array_equal(y, before)
    np.testing.assert_allclose(parts.crackles + parts.breath, y, atol=1e-12)
    assert cci(reference, parts.crackles) > max(0.6, cci(reference, parts.breath))


@every_separator
@pytest.mark.parametrize("gain", [-1, 1e-9, 32768, -1e200])
def test_gain_polarity_and_offset_change_nothing_else(method, gain):
    expected = lsdata.separate(TRIAL.y, sr=TRIAL.sr, method=method).crackles
    scaled = lsdata.separate(gain * (TRIAL.y + 0.3), sr=TRIAL.sr, method=method).crackles
    np.testing.assert_allclose(scaled / gain, expected, atol=1e-4 if method == "crackle-net" else 1e-7)


@every_separator
@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_a_constant_have_no_crackles(method, level):
    parts = lsdata.separate(np.full(5000, level), sr=8000, method=method)
    assert not parts.crackles.any()
    assert (parts.breath == level).all()


@every_separator
@settings(max_examples=25)
@given(length=st.integers(1, 400), seed=st.integers(0, 99), sr=st.sampled_from([4000, 8000, 44100]))
def test_very_short_input(method, length, seed, sr):
    y = np.random.default_rng(seed).integers(-3, 4, length)
    parts = lsdata.separate(y, sr=sr, method=method)
    np.testing.assert_allclose(parts.crackles + parts.breath, y, atol=1e-9)


@every_separator
@pytest.mark.parametrize("shape", ["impulse", "step", "ramp", "square", "nyquist", "gap", "clipped"])
def test_awkward_signals_end_with_a_bounded_result(method, shape):
    n, noise = np.arange(16000), breath_noise(np.random.default_rng(0), 16000, sr=8000)
    y = {
        "impulse": n == 8000,
        "step": n > 8000,
        "ramp": n,
        "square": n // 50 % 2,
        "nyquist": n % 2,
        "gap": noise * (np.abs(n - 8000) > 5000),
        "clipped": noise.clip(-0.3, 0.3),
    }[shape].astype(float)
    assert np.abs(lsdata.separate(y, sr=8000, method=method).crackles).max() <= 5 * np.ptp(y)


@every_separator
@pytest.mark.parametrize("start", [0, 30_000, 79_400])
def test_a_short_digital_silence_in_a_long_recording_upsets_nothing(method, start):
    y = breath_noise(np.random.default_rng(0), 80_000, sr=8000)
    y[start : start + 600] = 0
    crackles, scaled = (lsdata.separate(g * y, sr=8000, method=method).crackles / g for g in (1, -3.7))
    assert crackles.std() < y.std()
    np.testing.assert_allclose(scaled, crackles, atol=1e-4)


@every_separator
def test_a_crackle_on_a_block_edge_is_neither_lost_nor_doubled(method):
    sr, rng = 4000, np.random.default_rng(0)
    reference = np.zeros(32 * sr)
    for start in range(sr // 10 - 9, len(reference), sr // 10):
        add_at(reference, kiyokawa(0.9, 6, sr=sr), start)
    y = reference + 0.04 * breath_noise(rng, len(reference), sr=sr)
    crackles = lsdata.separate(y, sr=sr, method=method).crackles

    def share_kept(time_s):
        near = slice(time_s * sr - 50, time_s * sr + 50)
        return crackles[near] @ reference[near] / (reference[near] @ reference[near])

    assert share_kept(16) == pytest.approx(np.median([share_kept(t) for t in range(5, 12)]), rel=0.2)


@every_separator
def test_each_is_a_scikit_learn_transformer(method):
    signals = TRIAL.y[:8000].reshape(2, -1)
    pipeline = clone(make_pipeline(lsdata.Separator(method, sr=TRIAL.sr), FunctionTransformer(np.negative)))
    expected = lsdata.separate(signals[1], sr=TRIAL.sr, method=method).crackles
    np.testing.assert_allclose(pipeline.fit_transform(signals)[1], -expected)


def test_the_transformer_takes_signals_of_different_lengths():
    parts = lsdata.Separator(sr=8000, part="breath").transform([np.ones(10), np.ones(20)])
    assert [part.sum() for part in parts] == [10, 20]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": [], "sr": 8000}, "empty"),
        ({"y": [0, np.nan], "sr": 8000}, "NaN"),
        ({"y": np.zeros((9, 2)), "sr": 8000}, "one channel"),
        ({"y": [0, 1], "sr": 2000}, "4000 Hz"),
        ({"y": [0, 1], "sr": 8000, "method": "iemfd"}, "Did you mean 'iem-fd'"),
        ({"y": [0, 1], "sr": 8000, "model": "x"}, "takes no model"),
        ({"y": TRIAL.y, "sr": 8000, "method": lambda y, sr: y[1:]}, "as long as the input"),
        ({"y": TRIAL.y, "sr": 8000, "method": lambda y, sr: y * np.nan}, "finite"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(lsdata.InputError, match=message):
        lsdata.separate(**arguments)


@pytest.mark.parametrize(
    "function", [lambda y, sr: y / 2, lambda y, *, sr: y / 2, lambda y, rate: (y / 2, y / 2)]
)
def test_a_registered_separator_may_take_its_rate_either_way(function):
    lsdata.register_separator("half", function)
    np.testing.assert_allclose(lsdata.separate([2, -2] * 9, sr=4000, method="half").crackles, [1, -1] * 9)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(lsdata.InputError, match="new name"):
        lsdata.register_separator("iem-fd", lambda y, sr: y)
