import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from lsdata.microphones import chance_pairs, crackle_delays_ms, peak_correlation
from lsdata.microphones.severity import classify, fit_classes, held_out_classes
from lsdata.simulate.lung import simulate_lung


@given(st.integers(0, 99), st.integers(-150, 150), st.floats(1e-4, 1e4))
def test_the_peak_is_numpys(seed, shift, gain):
    first, noise = np.random.default_rng(seed).standard_normal((2, 1000))
    second = np.roll(first, shift) + noise
    expected = np.correlate(second - second.mean(), first - first.mean(), "full").max() / 1000
    peak = peak_correlation(first, gain * second + 1, sr=16000)
    assert peak.raw == pytest.approx(gain * expected)
    assert peak.normalised == pytest.approx(expected / first.std() / second.std())
    assert peak.lag_ms == pytest.approx(shift / 16, abs=0.02)


def test_a_long_recording_loses_nothing_between_blocks():
    first = np.random.default_rng(0).standard_normal(600_000)
    first -= first.mean()
    second = np.roll(first, 100)
    assert peak_correlation(first, second, sr=16000).raw == pytest.approx(
        first[:-100] @ first[:-100] / 600_000
    )


def test_a_simulated_crackle_is_the_chirp_and_gamma_of_the_listing():
    sound = simulate_lung(np.random.default_rng(0), radius_cm=0, population=1, sr=44000)
    t_ms = np.arange(44000) / 44 - 1000 * sound.arrivals_s[0, 0]
    expected = stats.gamma.pdf(t_ms * 44 / 100, 5, scale=0.88) * signal.chirp(t_ms, 0.45, 20, 0.3)
    assert sound.first == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("spacing_cm", [6, 8, 10])
def test_ntoas_trends(spacing_cm):
    rng = np.random.default_rng(0)

    def mean_peaks(population, radius_cm):
        options = {"radius_cm": radius_cm, "population": population, "spacing_cm": spacing_cm, "sr": 4000}
        peaks = [peak_correlation(*simulate_lung(rng, **options)[:2], sr=4000) for _ in range(6)]
        return np.mean(peaks, axis=0)[:2]

    constant, growing = (np.array([mean_peaks(p, r) for r in (0.5, 2, 4)]) for p in ("constant", "growing"))
    assert (np.diff(constant, axis=0) < 0).all()
    # More crackles lift the raw peak; the normalised one sees only their spread.
    assert (np.diff(growing[:, 0]) > 0).all()
    assert (np.diff(growing[:, 1]) < 0).all()


@pytest.mark.parametrize("sr", [4000, 44100])
def test_delays_are_those_of_the_geometry(sr):
    rng = np.random.default_rng(0)
    for _ in range(8):
        first, second, arrivals_s = simulate_lung(rng, radius_cm=4, population=1, sr=sr)
        marks_s = arrivals_s[0] + 0.008 + rng.uniform(-0.001, 0.001, 2)
        # The crackle at 0.01 s is heard by one microphone alone.
        found = crackle_delays_ms(first, second, [0.01, marks_s[0]], marks_s[1:], sr=sr)
        assert found == pytest.approx(1000 * np.diff(arrivals_s[0]), abs=0.05)


def test_chance_pairs_are_those_of_two_poisson_processes():
    first = np.random.default_rng(0).uniform(0, 1000, 2000)
    # Each of 2000 crackles has a 20 ms window, in which another falls twice a second.
    assert chance_pairs(first, first + 0.002) == pytest.approx(2000 * 0.02 * 2, rel=0.2)


def test_limits_are_a_linear_discriminant():
    rng = np.random.default_rng(0)
    severities = pd.Series(np.repeat(["low", "medium", "high"], [9, 4, 6]))
    values = severities.map({"low": 3, "medium": 2, "high": 0}) + rng.normal(0, 0.5, 19)
    lda = LinearDiscriminantAnalysis(priors=[1 / 3] * 3).fit(values.to_numpy()[:, None], severities)
    grid, classes = np.linspace(-2, 5, 50), fit_classes(values, severities)
    assert [classify(classes, value) for value in grid] == list(lda.predict(grid[:, None]))


def test_a_held_out_subject_does_not_vote_for_itself():
    values, severities = pd.Series([0.0, 9, 9, 10]), pd.Series(["low", "medium", "medium", "high"])
    assert "medium" not in list(held_out_classes(values, severities, pd.Series(list("abbc")))[1:3])
