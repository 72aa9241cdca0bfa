"""The two separators that take IEM-FD's gate apart."""

import numpy as np
from scipy.ndimage import binary_dilation

import lsdata

TRIAL = next(iter(lsdata.Benchmark(cases=["AF"])))


def crackles(method):
    return lsdata.separate(TRIAL.y, sr=TRIAL.sr, method=method).crackles


def test_the_gated_high_pass_is_the_high_pass_wherever_iem_fd_lets_sound_through():
    gate = crackles("iem-fd") != 0
    assert 0.05 < gate.mean() < 0.5
    np.testing.assert_allclose(crackles("gated-highpass"), crackles("highpass") * gate, atol=1e-12)


def test_the_tapered_gate_keeps_crackles_whole_and_closes_within_16_ms_without_a_step():
    hard, soft = crackles("iem-fd"), crackles("iem-fd-tapered")
    gate = hard != 0
    assert np.corrcoef(hard[gate], soft[gate])[0, 1] > 0.99
    assert not soft[~binary_dilation(gate, iterations=round(0.017 * TRIAL.sr))].any()
    edges = np.flatnonzero(np.diff(gate))
    assert np.abs(np.diff(soft)[edges]).mean() < 0.3 * np.abs(np.diff(hard)[edges]).mean()
