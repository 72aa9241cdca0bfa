"""The events that the models got most confidently wrong, to see and hear."""

import base64
import io
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.image import imsave

from lsdata.audio.read import open_audio
from lsdata.audio.signal import resample, standardise
from lsdata.errors import InputError
from lsdata.extraction.front_ends import separator_of
from lsdata.metrics.curves import probability_of
from lsdata.report.scored import Arm, Scored
from lsdata.report.sound import RATE_HZ, as_flac
from lsdata.separation import separate
from lsdata.separation.separate import BLOCK_S

MOST_MISTAKES = 12
LONGEST_S = 15.0
# Shown where no arm separates.
_SEPARATOR = "iem-fd"
_COLUMNS, _WINDOW, _TOP_HZ, _RANGE_DB = 300, 256, 2000, 62


class View(NamedTuple):
    """One sound: the points of its waveform, its spectrogram as PNG, and itself as FLAC, both in base64."""

    title: str
    outline: str
    spectrogram: str
    flac: str


def worst_mistakes(scored: Scored) -> list[dict[str, Any]]:
    """Each arm's worst in turn, the best arm's first: those with the least probability of their label."""
    ranking = scored.scores[scored.scores["metric"] == scored.metric].sort_values("score", ascending=False)
    order = (
        list(zip(ranking["recipe"], ranking["front_end"], strict=True))
        if "recipe" in ranking
        else scored.arms
    )
    answers = {arm: _answers(rows, scored.classes) for arm, rows in scored.arms.items()}
    units, queues = scored.units, []
    for arm in order:
        wrong = answers[arm][answers[arm]["predicted"] != units["true"].to_numpy()]
        queues.append([(place, arm) for place in wrong.nsmallest(MOST_MISTAKES, "p_true").index])
    chosen: dict[int, Arm] = {}
    for place, arm in (pair for turn in zip_longest(*queues) for pair in turn if pair):
        if len(chosen) < max(MOST_MISTAKES, len(queues)):
            chosen.setdefault(place, arm)
    separators = [name for _, front_end in order if (name := separator_of(front_end))] or [_SEPARATOR]
    return [
        _card(scored, units.iloc[place], separator_of(arm[1]) or separators[0])
        | {"answers": {scored.name_of(own): table.loc[place] for own, table in answers.items()}}
        for place, arm in chosen.items()
    ]


def _answers(rows: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    """For each unit in order: the answer of the seed that was furthest out, and the mean probabilities."""
    rows = rows.assign(p_true=probability_of(rows, "true", classes), place=rows.groupby("seed").cumcount())
    worst = rows.sort_values("p_true", kind="stable").drop_duplicates("place").set_index("place").sort_index()
    means = (
        rows.groupby("place")[[f"p_{name}" for name in classes]].mean().assign(predicted=worst["predicted"])
    )
    return worst[["predicted"]].assign(
        p_true=rows.groupby("place")["p_true"].mean(), p_predicted=probability_of(means, "predicted", classes)
    )


def _card(scored: Scored, unit: pd.Series, separator: str) -> dict[str, Any]:
    cohort = scored.cohorts[-1]
    by = "recording" if pd.notna(unit.get("recording")) else "subject"
    known = cohort.recordings[cohort.recordings[by] == unit[by]]
    card = {"unit": unit, "by": by, "where": "", "labels": [], "views": [], "problem": ""}
    if known.empty:
        return card
    recording = known.iloc[0]
    start_s, end_s = (unit["start_s"], unit["end_s"]) if by == "recording" else (0, recording["duration_s"])
    start_s, end_s = max(start_s, 0), min(end_s, recording["duration_s"])
    about = [
        f"{start_s:.2f} to {end_s:.2f} s" if by == "recording" else f"recording {recording['recording']}"
    ]
    about += [
        f"{key} {recording[key]}" for key in ("subject", "device", "site") if pd.notna(recording.get(key))
    ]
    about += [f"the first {LONGEST_S:g} s are shown"] * bool(end_s - start_s > LONGEST_S)
    events = cohort.events[cohort.events["recording"] == recording["recording"]]
    touching = events[(events["start_s"] < end_s - 0.01) & (events["end_s"] > start_s + 0.01)]
    card |= {"where": " · ".join(about), "labels": list(touching["original_label"].dropna().unique())}
    try:
        card["views"] = _views(recording["path"], start_s, min(end_s, start_s + LONGEST_S), separator)
    except InputError as error:
        card["problem"] = str(error)
    return card


def _views(path: str, start_s: float, end_s: float, separator: str) -> list[View]:
    """The separator hears what lies around the event, as it did for the model."""
    with open_audio(path) as sound:
        from_s = max(min((start_s + end_s - BLOCK_S) / 2, len(sound) / sound.sr - BLOCK_S), 0)
        around = sound[round(from_s * sound.sr) : round((from_s + BLOCK_S) * sound.sr)]
        y = resample(standardise(around), sound.sr, RATE_HZ)
    first = min(round((start_s - from_s) * RATE_HZ), len(y) - 1)
    own = slice(first, first + max(round((end_s - start_s) * RATE_HZ), 1))
    parts = separate(y, sr=RATE_HZ, method=separator)
    titles = "Raw", f"Crackle part ({separator})", f"Breath part ({separator})"
    sounds = {title: values[own] for title, values in zip(titles, (y, *parts), strict=True)}
    peak = max(np.abs(values).max() for values in sounds.values()) or 1.0
    spectra, files = {title: _decibels(values) for title, values in sounds.items()}, as_flac(sounds)
    # Above 75 Hz, where the heart does not rule.
    loudest_db = np.quantile(spectra["Raw"][3:], 0.998)
    return [
        View(title, _outline(values / peak), _png(spectra[title], loudest_db), files[title])
        for title, values in sounds.items()
    ]


def _outline(y: np.ndarray) -> str:
    """The lowest and highest sample of each column, in hundredths."""
    edges = np.arange(_COLUMNS) * len(y) // _COLUMNS
    extremes = np.column_stack([np.minimum.reduceat(y, edges), np.maximum.reduceat(y, edges)])
    return " ".join(f"{place // 2},{-100 * value:.0f}" for place, value in enumerate(extremes.flat))


def _decibels(y: np.ndarray) -> np.ndarray:
    starts = np.linspace(0, len(y), _COLUMNS).astype(int)
    frames = np.pad(y, _WINDOW // 2)[starts[:, None] + np.arange(_WINDOW)] * np.hanning(_WINDOW)
    return 20 * np.log10(np.abs(np.fft.rfft(frames))[:, : _WINDOW * _TOP_HZ // RATE_HZ].T + 1e-9)


def _png(decibels: np.ndarray, loudest_db: float) -> str:
    file = io.BytesIO()
    imsave(file, decibels, loudest_db - _RANGE_DB, loudest_db, "magma", "png", "lower")
    return base64.b64encode(file.getvalue()).decode()
