"""The report's figures for matplotlib. `events` is one recording's rows of `lsdata.analyze`'s events."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lsdata.audio.short_time import short_time_power
from lsdata.audio.signal import MIN_RATE_HZ, as_signal, resample, standardise
from lsdata.breathing.measures import THIRDS
from lsdata.breathing.table import PHASES, require_columns
from lsdata.crackles.shape import ATS_COARSE, ATS_FINE
from lsdata.plots.figure import axis

# As in the report.
_COLOURS = {
    "inspiration": "#0072B2",
    "expiration": "#56B4E9",
    "wheeze": "#009E73",
    "artifact": "#555555",
    "crackle": "#D55E00",
    "fine": "#D55E00",
    "coarse": "#7B3F98",
    "sound": "#8494A4",
}
# The bottom and height of each label's band, as shares of the axis.
_LANES = {"inspiration": (0.94, 0.05), "expiration": (0.94, 0.05), "wheeze": (0.87, 0.05), "artifact": (0, 1)}
_RANGE_DB = 62
_MOST_COLUMNS = 20_000


def plot_waveform(
    y: ArrayLike, events: pd.DataFrame | None = None, *, sr: float, ax: Axes | None = None
) -> Axes:
    """The sound, under its phases, wheezes and crackles. Artifacts are shaded."""
    signal, ax = as_signal(y, sr), axis(ax)
    ax.plot(np.arange(len(signal)) / sr, signal, color=_COLOURS["sound"], linewidth=0.5)
    ax.set(xlabel="Time (s)", ylabel="Amplitude", xlim=(0, len(signal) / sr))
    if events is None:
        return ax
    require_columns(events, ["start_s", "end_s", "label"], "events")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.18 * (high - low))
    lanes = ax.get_xaxis_transform()
    for label, own in events.groupby("label"):
        style = {"color": _COLOURS.get(label), "label": label, "transform": lanes}
        if label == "crackle":
            ax.plot(own["start_s"], np.full(len(own), 0.89), "v", markersize=4, **style)
        elif label in _LANES:
            bars = list(zip(own["start_s"], own["end_s"] - own["start_s"], strict=True))
            ax.broken_barh(bars, _LANES[label], alpha=0.25 if label == "artifact" else 1, lw=0, **style)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(ncols=5, frameon=False, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def plot_spectrogram(
    y: ArrayLike, events: pd.DataFrame | None = None, *, sr: float, ax: Axes | None = None
) -> Axes:
    """The level up to 2 kHz, with each wheeze's fitted pitch drawn on it."""
    signal, ax = as_signal(y, sr), axis(ax)
    sound = resample(standardise(signal), sr, MIN_RATE_HZ)
    spectra = short_time_power(sound, window=200, hop=max(32, len(sound) // _MOST_COLUMNS), points=256)
    level_db = 10 * np.log10(np.concatenate(list(spectra)).T + 1e-12)
    top_db = max(np.quantile(level_db, 0.998), -30)
    extent = 0, len(signal) / sr, 0, MIN_RATE_HZ / 2
    ax.imshow(
        level_db, "magma", aspect="auto", origin="lower", extent=extent, clim=(top_db - _RANGE_DB, top_db)
    )
    if events is not None:
        require_columns(events, ["start_s", "end_s", "frequency_hz", "frequency_slope_hz_per_s"], "events")
        for wheeze in events.dropna(subset="frequency_hz").itertuples():
            times_s = np.array([wheeze.start_s, wheeze.end_s])
            pitch_hz = wheeze.frequency_hz + wheeze.frequency_slope_hz_per_s * (times_s - times_s.mean())
            ax.plot(times_s, pitch_hz, color="#3DFFC0", linewidth=1.2)
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    return ax


def plot_crackle(y: ArrayLike, crackle: pd.Series, *, sr: float, ax: Axes | None = None) -> Axes:
    """The time-expanded waveform of one row of the events, with its IDW and 2CD shaded."""
    signal, ax = as_signal(y, sr), axis(ax)
    near = np.arange(
        *np.clip((crackle["start_s"] + np.array([-0.006, 0.024])) * sr, 0, len(signal)).astype(int)
    )
    ax.plot(1000 * (near / sr - crackle["start_s"]), signal[near], color=_COLOURS["crackle"])
    for name, width_ms, alpha in (("2CD", crackle["two_cd_ms"], 0.12), ("IDW", crackle["idw_ms"], 0.3)):
        if np.isfinite(width_ms):
            ax.axvspan(
                0, width_ms, color=_COLOURS["sound"], alpha=alpha, lw=0, label=f"{name} {width_ms:.2f} ms"
            )
            ax.legend(frameon=False, fontsize="small")
    ax.set(xlabel=f"Time from {crackle['start_s']:.3f} s (ms)", ylabel="Amplitude")
    return ax


def plot_widths(events: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """IDW against 2CD, with the American Thoracic Society's typical crackles. Takes a whole cohort's too."""
    require_columns(
        events.drop(columns="recording", errors="ignore"), ["idw_ms", "two_cd_ms", "ats_class"], "events"
    )
    ax = axis(ax)
    for kind, own in events.groupby("ats_class"):
        ax.scatter(own["two_cd_ms"], own["idw_ms"], 14, _COLOURS[kind], alpha=0.6, linewidths=0, label=kind)
    idw_ms, two_cd_ms = zip(ATS_FINE, ATS_COARSE, strict=True)
    ax.plot(two_cd_ms, idw_ms, "k+", markersize=10, label="typical (ATS)")
    ax.set(xlabel="2CD (ms)", ylabel="IDW (ms)", xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")
    return ax


def plot_timing(events: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The crackles in each third of each phase. Takes a whole cohort's too."""
    require_columns(
        events.drop(columns="recording", errors="ignore"), ["label", "phase", "phase_third"], "events"
    )
    ax, crackles = axis(ax), events[events["label"] == "crackle"]
    places = np.arange(len(THIRDS)) + np.array([[0], [3.4]])
    for phase, own in zip(PHASES, places, strict=True):
        thirds = crackles.loc[crackles["phase"] == phase, "phase_third"]
        ax.bar(own, [(thirds == third).sum() for third in THIRDS], color=_COLOURS[phase], label=phase)
    ax.set_xticks(places.ravel(), THIRDS * 2)
    ax.set(xlabel="Third of the phase", ylabel="Crackles", ylim=(0, None))
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, fontsize="small")
    return ax
