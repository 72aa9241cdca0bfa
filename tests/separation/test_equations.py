"""The kernels against the thesis's equations, written plainly with NumPy and SciPy."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from PyEMD import EMD
from scipy.interpolate import CubicSpline
from scipy.signal import savgol_filter

import lsdata
from lsdata.audio.signal import resample
from lsdata.separation.emd_fd import crackle_mode_count, modes
from lsdata.separation.fractal import katz_dimension, until_stationary


def katz(y, window):
    windows = sliding_window_view(y, window)
    length = np.hypot(1, np.diff(windows)).sum(axis=1)
    diameter = np.hypot(np.arange(window), windows - windows[:, :1]).max(axis=1)
    return np.log10(window - 1) / (np.log10(diameter / length) + np.log10(window - 1))


def fractal_mask(y, sr):
    window = int(0.006 * sr)
    fd = np.pad(katz(y, window), ((window - 1) // 2, window // 2), "edge")
    fd, power, peaks = fd - fd.min() + 1, 0, []
    while True:
        peaks.append(np.where(fd > 1 + fd.std(), fd, 1))
        fd = fd - peaks[-1] + 1
        previous, power = power, np.mean(fd**2)
        if abs(power - previous) < 0.01:
            return np.any(np.array(peaks) != 1, axis=0)


def iem(y, sr):
    half, power = round(0.002 * sr) // 2, 0
    while True:
        padded = np.pad(y, half, "reflect", reflect_type="odd")
        smooth, second = (savgol_filter(padded, 2 * half + 1, 4, deriv=d)[half:-half] for d in (0, 2))
        turns = np.diff(np.sign(second[1:-1]))
        knots = ([0, *(2 + np.flatnonzero(turns == turn)), len(y) - 1] for turn in (-2, 2))
        y = y - np.mean(
            [CubicSpline(k, smooth[k], bc_type="natural")(np.arange(len(y))) for k in knots], axis=0
        )
        previous, power = power, np.mean(y**2)
        if abs(power - previous) < 0.01:
            return y


def plain_iem_fd(y, sr):
    rest = iem(y, sr)
    return rest * fractal_mask(rest, sr)


def plain_wt_fd(y, sr):
    return pywt.waverec([band * fractal_mask(band, sr) for band in pywt.wavedec(y, "db4", level=1)], "db4")


def plain_wtst_nst(y, sr):
    bands = pywt.wavedec(y, "db4", level=int(np.log2(len(y))))
    return pywt.waverec([pywt.threshold(band, 3 * band.std(ddof=1), "hard") for band in bands], "db4")


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(
    ("sr", "noise"), [(4000, "breath"), (8000, "white"), (44100, "breath"), (44100, "white")]
)
@pytest.mark.parametrize(
    ("method", "plain"), [("iem-fd", plain_iem_fd), ("wt-fd", plain_wt_fd), ("wtst-nst", plain_wtst_nst)]
)
def test_separators_agree_with_the_equations(method, plain, sr, noise):
    y = resample(next(iter(lsdata.Benchmark(cases=["CF"], noise=noise))).y[:16000], 44100, sr)
    y = 0.16 * (y - y.mean()) / y.std()
    expected = plain(y, sr)[: len(y)]
    assert expected.any()
    np.testing.assert_allclose(lsdata.separate(y, sr=sr, method=method).crackles, expected, atol=1e-8)


@given(st.integers(0, 999), st.integers(8, 300), st.sampled_from([1e-3, 0.16, 3, 100, 32768]), st.booleans())
def test_the_katz_shortcuts_are_exact_at_any_amplitude(seed, window, amplitude, spiky):
    rng = np.random.default_rng(seed)
    y = amplitude * rng.standard_normal(1500) * (rng.random(1500) < 0.01 if spiky else 1)
    np.testing.assert_allclose(1 + katz_dimension(y, window), katz(y, window), rtol=1e-7)


def test_the_outer_loop_repeats_until_the_stationary_power_settles():
    # Halving leaves powers of 1, 0.25, 0.0625 and 0.0156: the last step is the first under 0.1.
    np.testing.assert_allclose(until_stationary(lambda y: y / 2, np.full(4, 2.0)), 2 - 2 / 16)


def test_emd_agrees_with_emd_signal():
    t = np.arange(4000) / 4000
    y = (
        np.sin(2 * np.pi * (300 * t + 60 * t**2))
        + (1 + t) * np.sin(2 * np.pi * 61 * t)
        + np.sin(2 * np.pi * 11 * t)
    )
    for ours, theirs in zip(modes(y), EMD(FIXE=10).emd(y, max_imf=3)[:3], strict=False):
        assert np.corrcoef(ours[400:-400], theirs[400:-400])[0, 1] > 0.999


def test_emd_of_noise_is_the_same_as_emd_signals_away_from_the_ends():
    y = np.random.default_rng(0).standard_normal(3000)
    theirs = EMD(FIXE=10).emd(y, max_imf=1)[0]
    np.testing.assert_allclose(next(modes(y))[300:-300], theirs[300:-300], atol=1e-6)


@pytest.mark.parametrize(("shares", "count"), [([1, 40, 30, 2, 27], 3), ([90, 4, 6], 1), ([1, 1, 98], 3)])
def test_the_energy_criterion_picks_modes_up_to_the_first_drop(shares, count):
    assert crackle_mode_count(np.array(shares, dtype=float)) == count
