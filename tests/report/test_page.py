"""The report in headless Chromium."""

import base64
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import lsdata
from lsdata.analysis import Analysis, analyze_signal
from lsdata.audio.signal import standardise
from lsdata.audio.write import write_wav
from lsdata.report import page, payload
from lsdata.simulate.recording import Subject, simulate_recording

SR = 8000
MARKUP = "<img src=x onerror=document.title=1>{{7}}&amp;"
ILL = simulate_recording(np.random.default_rng(3), Subject(crackle_share=1, wheeze_share=1), duration_s=6.2).y
VIEW = "byId('timeline').layout.xaxis.range"


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_wav(folder / f"{MARKUP}.wav", ILL, SR)
    write_wav(folder / "silent.wav", np.zeros(3 * SR), SR)
    write_wav(
        folder / "well.wav", simulate_recording(np.random.default_rng(0), Subject(), duration_s=5).y, SR
    )
    rows = f"{MARKUP}.wav,1,</script><!--\nsilent.wav,2,\nwell.wav,3,none\nmissing<img>.wav,4,\n"
    (folder / "manifest.csv").write_text(f"path,subject,note\n{rows}")
    with pytest.warns(lsdata.DataWarning, match="missing"):
        return lsdata.analyze(folder, out=folder / "out"), folder / "out"


def opened(browser, path):
    """Open the page, and return the list that gathers its errors and its requests beyond the disk."""
    faults = []
    browser.on("console", lambda message: message.type == "error" and faults.append(message.text))
    browser.on("pageerror", lambda error: faults.append(str(error)))
    browser.on("request", lambda r: r.url.startswith(("file:", "blob:", "data:")) or faults.append(r.url))
    browser.set_default_timeout(120_000)
    browser.goto(path.as_uri())
    shows(browser, 1)
    return faults


def shows(browser, number):
    browser.wait_for_selector(f"body[data-opened='{number}']")


def until(browser, condition):
    browser.wait_for_function(f"() => {condition}")


def names(browser):
    return browser.locator("#overview td:first-child").all_text_contents()


def test_the_page_alone_shows_sorts_zooms_and_plays(analysed, browser, tmp_path):
    analysis, out = analysed
    faults = opened(browser, shutil.copy(out / "report.html", tmp_path / "alone.html"))
    assert names(browser) == [MARKUP, "silent", "well"]
    assert "</script><!--" in browser.text_content("#about")
    assert "missing<img>" in browser.text_content("#unreadable")
    assert browser.locator("img").count() == 0
    first = analysis.recordings.iloc[0]
    assert browser.locator("#gallery button").count() == first["crackles"] > 0
    assert browser.locator("#wheezes tbody tr").count() == first["wheezes"] > 0

    # The page's own spectrogram, against NumPy's.
    tone = "Array.from({length: 24000}, (_, k) => Math.sin(0.4 * k) + Math.sin(k) / 50)"
    drawn = browser.evaluate(f"spectrogram({tone}, 0, 3, 1).z.flat()")
    k = np.arange(11_800, 12_200)
    frame = (np.sin(0.4 * k) + np.sin(k) / 50) * np.sin(np.pi * (np.arange(400) + 0.5) / 400) ** 2
    np.testing.assert_allclose(
        drawn, 10 * np.log10(np.abs(np.fft.rfft(frame, 512)[:129]) ** 2 / 400 + 1e-14), atol=0.01
    )

    browser.locator("#timeline").scroll_into_view_if_needed()
    box = browser.locator("#timeline .nsewdrag").first.bounding_box()
    height = box["y"] + box["height"] / 2
    browser.mouse.move(box["x"] + 0.25 * box["width"], height)
    browser.mouse.down()
    browser.mouse.move(box["x"] + 0.75 * box["width"], height, steps=3)
    browser.mouse.up()
    until(browser, f"{VIEW}[0] > 1 && byId('timeline').data[0].x0 > 1")
    assert browser.evaluate(VIEW) == pytest.approx([1.55, 4.65], abs=0.05)
    for player, pace in (("original", 1), ("crackles", 1), ("breath", 1), ("slowed", 2)):
        browser.evaluate(f"players.seek(2), byId('{player}').play()")
        until(browser, f"byId('{player}').currentTime > {2.05 * pace} || byId('{player}').played.length")
        assert browser.evaluate(f"byId('{player}').duration") == pytest.approx(6.2 * pace, abs=0.01)
    browser.click("#zoom-all")
    until(browser, f"{VIEW}[0] === 0 && {VIEW}[1] === 6.2")
    browser.click("#gallery button")
    until(browser, f"{VIEW}[1] - {VIEW}[0] < 0.2")

    browser.click("#overview th:has-text('Length')")
    assert names(browser) == [MARKUP, "well", "silent"]
    browser.click("#overview th:has-text('Length')")
    assert names(browser) == ["silent", "well", MARKUP]
    browser.fill("#filter", "poor")
    assert names(browser) == ["silent"]
    browser.click("#overview tbody tr")
    shows(browser, 2)
    assert browser.is_hidden("#message")
    assert browser.text_content("#gallery-hint") == "None found"
    assert faults == []


def test_labels_and_a_classifiers_answers_have_lanes(compared, browser, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", compared.store)
    write_wav(tmp_path / "a.wav", ILL, SR)
    write_wav(tmp_path / "bare.wav", ILL[SR:], SR)
    rows = f"a.wav,1,0.5,3,Fine crackles\na.wav,1,3,6,{MARKUP}\na.wav,1,0.5,1.5,inspiration\nbare.wav,1,,,\n"
    (tmp_path / "manifest.csv").write_text(f"path,subject,start_s,end_s,label\n{rows}")
    model = compared.result.headline["run_id"][0]
    answers = lsdata.analyze(tmp_path, out=tmp_path / "out", models=model).predictions
    pd.testing.assert_frame_equal(answers, lsdata.predict(model, tmp_path))
    assert len(pd.read_csv(tmp_path / "out/predictions.csv")) == len(answers)

    faults = opened(browser, tmp_path / "out/report.html")
    lanes = "byId('timeline').data.slice(9).map((lane) => [lane.name, lane.base])"
    starts_s = answers.groupby("recording")["start_s"].agg(list)
    assert dict(browser.evaluate(lanes)) == {"Labels": [0.5, 3], "Phase label": [0.5], "Model": starts_s["a"]}
    shown = browser.locator("#timeline .bartext").all_text_contents()
    assert {"Fine crackles", MARKUP} < set(shown)
    assert any(text.startswith(answers["predicted"][0]) for text in shown)
    browser.click("#next")
    shows(browser, 2)
    assert dict(browser.evaluate(lanes)) == {"Model": pytest.approx(starts_s["bare"], abs=1e-3)}
    assert faults == []


def test_a_thousand_recordings_load_one_sound_at_a_time(analysed, browser, tmp_path, monkeypatch):
    analysis, _ = analysed
    monkeypatch.setattr(page, "EMBEDDED_BYTES", 100_000)
    short = ILL[:2000]
    one = payload.recording_payload(short, SR, analyze_signal(short, sr=SR), "highpass", None)
    stale, foreign = (tmp_path / "report_files" / name for name in (f"{'0' * 32}.js", "mine.js"))
    stale.parent.mkdir()
    stale.touch()
    foreign.touch()
    report = page.Page(tmp_path)
    for number in range(1000):
        report.add(one + " " * number)
    many = pd.concat([analysis.recordings[:1]] * 1000).assign(recording=[f"r{k}" for k in range(1000)])
    report.write(Analysis(many, analysis.events, analysis.unreadable), title="many", methods={})
    assert (stale.exists(), foreign.exists()) == (False, True)
    assert (tmp_path / "report.html").stat().st_size < 6_000_000

    loaded = []
    browser.on("request", lambda request: request.url.endswith(".js") and loaded.append(request.url))
    faults = opened(browser, tmp_path / "report.html")
    assert len(names(browser)) == 1000
    browser.click("#overview tbody tr:last-child")
    shows(browser, 1000)
    assert (len(loaded), faults) == (2, [])
    shutil.rmtree(tmp_path / "report_files")
    browser.click("#previous")
    shows(browser, 999)
    assert "report_files" in browser.text_content("#message")
    assert browser.is_hidden("#timeline")


def test_the_sounds_are_the_recording_and_its_parts_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(payload, "LONGEST_S", 3)
    held = json.loads(payload.recording_payload(ILL, SR, analyze_signal(ILL, sr=SR), "iem-fd", None))
    sounds = {
        name: soundfile.read(io.BytesIO(base64.b64decode(text)))[0] for name, text in held["sounds"].items()
    }
    np.testing.assert_allclose(standardise(sounds["original"]), standardise(ILL[: 3 * SR]), atol=0.01)
    np.testing.assert_allclose(sounds["crackles"] + sounds["breath"], sounds["original"], atol=1e-3)
    assert len(sounds["slowed"]) == 6 * SR
    assert 0 < max(event["start_s"] for event in held["events"]) < 3
