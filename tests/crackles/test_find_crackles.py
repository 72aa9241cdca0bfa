"""Every detector, on crackles whose places and widths are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsdata
from lsdata.audio.signal import resample
from lsdata.crackles import DETECTORS, network
from lsdata.crackles.widths import measured_at
from lsdata.metrics.events import match_times
from lsdata.simulate.crackles import kiyokawa
from lsdata.simulate.recording import Subject, simulate_recording

TRIAL = next(iter(lsdata.Benchmark(cases=["AF"], snrs_db=[10])))
every_detector = pytest.mark.parametrize("method", DETECTORS)


@every_detector
@pytest.mark.parametrize("sr", [4000, 8000, 44100])
def test_the_benchmarks_crackles_are_found(method, sr):
    found = lsdata.find_crackles(resample(TRIAL.y, TRIAL.sr, sr), sr=sr, method=method)
    matched = match_times(TRIAL.peaks / TRIAL.sr, found["peak_s"], tolerance_s=0.005)
    assert len(matched) >= (7 if method == "pal" else 10)
    assert len(found) <= (20 if method == "pal" else 11)
    assert (found["start_s"] <= found["peak_s"]).all()
    assert (found["peak_s"] <= found["end_s"]).all()


@every_detector
@pytest.mark.parametrize("gain", [-1, 1e-6, 32768])
def test_gain_polarity_and_offset_change_nothing(method, gain):
    first, second = (
        lsdata.find_crackles(y, sr=TRIAL.sr, method=method) for y in (TRIAL.y, gain * (TRIAL.y + 1))
    )
    pd.testing.assert_frame_equal(first, second, rtol=1e-3)


@every_detector
@given(length=st.integers(1, 600), level=st.sampled_from([0, 1]))
def test_short_or_silent_input_gives_a_table_within_the_signal(method, length, level):
    found = lsdata.find_crackles(level * TRIAL.y[::11][:length], sr=4000, method=method)
    assert (found["end_s"] <= length / 4000).all()
    assert level or found.empty


@given(st.floats(0.5, 1.5), st.floats(4.5, 7))
def test_widths_are_interpolated_between_samples(idw_ms, ratio):
    y = np.pad(kiyokawa(idw_ms, idw_ms * ratio, sr=44100), 50)
    measured = measured_at(y, 44100, np.array([np.abs(y).argmax()]))[0]
    assert measured[3] == pytest.approx(idw_ms, abs=0.002)
    assert measured[4] == pytest.approx(idw_ms * ratio, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["lung-net", "crackle-net"])
def test_the_networks_hear_none_in_breath_and_wheezes(seed, method):
    rng = np.random.default_rng(seed)
    y = simulate_recording(rng, Subject(wheeze_share=0.5, breath_corner_hz=170 + 70 * seed), duration_s=30).y
    assert len(lsdata.find_crackles(y, sr=8000, method=method)) <= 3


def test_crackle_nets_block_edges_leave_no_trace(monkeypatch):
    y = simulate_recording(np.random.default_rng(0), Subject(crackle_share=1), duration_s=12).y
    whole = lsdata.find_crackles(y, sr=8000, method="crackle-net")
    monkeypatch.setattr(network, "_BLOCK", 2000)
    assert len(whole) > 20
    pd.testing.assert_frame_equal(lsdata.find_crackles(y, sr=8000, method="crackle-net"), whole, rtol=1e-2)


def test_crackle_net_tells_real_crackly_breaths_from_normal_ones(corpora):
    cohort = lsdata.load_cohort(corpora / "sprsound")
    sample = cohort.select(np.arange(len(cohort.recordings)) % 12 == 0)
    scores = lsdata.evaluate("crackle-net", sample).set_index("metric")["score"]
    assert scores["auc"] > 0.85
    assert scores["median_per_s_in_normal"] < 1
