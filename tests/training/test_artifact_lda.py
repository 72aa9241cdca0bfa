"""artifact-lda on simulated breath with rubbing at known times."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import medfilt
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import lsdata
from lsdata.audio.spans import times_of
from lsdata.audio.write import write_wav
from lsdata.features.ratiogram import band_ratios
from lsdata.learn.artifacts import Marked, artifact_log_odds, fit_artifacts
from lsdata.simulate.noise import breath_noise
from lsdata.simulate.recording import Subject, simulate_recording
from lsdata.training.kinds import artifact_lda

STORED = Path(__file__).parents[1] / "stored" / "artifact-lda"
SR = 8000


def rubbed_cohort(folder, seeds, marked=None):
    """Each subject is rubbed from 3 to 5 s, too softly for the untrained rule."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        y = simulate_recording(rng, Subject.draw(rng), duration_s=8).y
        y[3 * SR : 5 * SR] += 0.5 * y.std() * breath_noise(rng, 2 * SR, sr=SR, high_hz=900, order=2)
        write_wav(folder / f"{seed}.wav", y, SR)
        if marked is None or seed in marked:
            (folder / f"{seed}.txt").write_text("3\t5\tArtefact\n")
    pd.DataFrame({"path": [f"{seed}.wav" for seed in seeds], "subject": seeds}).to_csv(
        folder / "manifest.csv"
    )
    return folder


def test_the_stored_product_equals_pca_then_lda_then_a_median_of_decisions():
    rng = np.random.default_rng(0)
    is_artifact = np.arange(1500) % 500 > 350
    bands = rng.uniform(1, 2, (1500, 20)) + 0.1 * is_artifact[:, None] * np.linspace(0, 1, 20)
    ratios = band_ratios(bands)
    plain = make_pipeline(PCA(25, svd_solver="full"), LinearDiscriminantAnalysis(priors=[0.5, 0.5]))
    expected = medfilt(plain.fit(ratios, is_artifact).predict(ratios).astype(int), 75)
    model = fit_artifacts([Marked(bands, is_artifact)], log=False, components=25, median_s=0.9)
    np.testing.assert_array_equal((artifact_log_odds(model, bands) > 0)[37:-37], expected[37:-37])


def test_training_leaves_each_subject_out_and_the_model_travels(tmp_path, cli, monkeypatch):
    fitted = []

    def counting(recordings, **options):
        fitted.append({id(recording) for recording in recordings})
        return fit_artifacts(recordings, **options)

    monkeypatch.setattr(artifact_lda, "fit_artifacts", counting)
    cohort, model = rubbed_cohort(tmp_path / "old", range(5)), tmp_path / "model"
    assert (
        cli(
            "train", "artifact-lda", "--cohort", cohort, "--out", model, "--set", "features=log-ratiogram"
        ).status
        == 0
    )
    assert [len(fitted[-1] - fold) for fold in fitted[:-1]] == [1] * 5
    assert not set.intersection(*fitted)
    assert lsdata.load_model(model).settings["validation"]["accuracy"] > 0.85
    scores = lsdata.evaluate(model, rubbed_cohort(tmp_path / "new", [7, 8])).set_index("metric")
    assert scores.loc["balanced_accuracy", "score"] > 0.85


def test_a_model_of_the_first_release_still_predicts_and_flags(tmp_path):
    sound = rubbed_cohort(tmp_path, [9]) / "9.wav"
    predicted = lsdata.predict(STORED, sound)
    assert list(predicted["predicted"]) == ["clean", "artifact", "clean"]
    np.testing.assert_allclose(times_of(predicted), [[0, 3], [3, 5], [5, 8]], atol=0.2)
    assert list(predicted["p_artifact"] > 0.5) == [False, True, False]
    events = lsdata.analyze(sound, models=[STORED]).events
    np.testing.assert_allclose(times_of(events[events["cause"] == "marked"]), [[3, 5]], atol=0.2)


def test_too_little_to_train_on_is_refused(tmp_path):
    with pytest.raises(lsdata.InputError, match="marked artifacts in each of two subjects"):
        lsdata.train("artifact-lda", rubbed_cohort(tmp_path, range(3), marked=[0]))
    with pytest.raises(lsdata.InputError, match="--cohort"):
        lsdata.train("artifact-lda")
