"""Yeğiner's table 2.4: errors in IDW and 2CD of simulated crackles on real crackle-free breath.

`--fit` prints the polynomial of the fitted cut-off instead. It is fitted on KAUH and scored on SPRSound.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from common import corpus, print_markdown
from scipy.signal import bessel, sosfilt

import lsdata
from lsdata.audio.signal import MIN_RATE_HZ, resample, standardise
from lsdata.crackles import vesicular
from lsdata.crackles.shape import measure_shapes
from lsdata.crackles.vesicular import CENTRE, RATE_HZ, WINDOW
from lsdata.crackles.widths import crossings_around, zero_crossings
from lsdata.metrics.events import match_times
from lsdata.resources import PUBLISHED
from lsdata.simulate.crackles import add_at, kiyokawa

# (IDW, 2CD) in ms, and the half-power band in Hz.
CRACKLES = {"fine": ((1.0, 5.0), (270, 540)), "coarse": ((2.0, 10.0), (135, 270))}
SEGMENT = 256
SPACING = 4 * SEGMENT
ABOVE_BREATH_DB = 20
SUBJECTS = 31


def breaths(name: str) -> Iterator[np.ndarray]:
    """Up to 3 s of normal breath from each of 31 subjects, through the thesis's Bessel high-pass."""
    cohort = lsdata.load_cohort(corpus(name))
    events = cohort.events.merge(cohort.recordings, on="recording")
    healthy = (events["label"] == "normal").groupby(events["subject"]).transform("all")
    events = events[healthy & (events["end_s"] - events["start_s"] > 1.5)]
    amplifier = bessel(6, 80, "highpass", norm="mag", fs=RATE_HZ, output="sos")
    for event in events.groupby("subject").tail(1).head(SUBJECTS).itertuples():
        y, sr = lsdata.load_audio(event.path)
        y = sosfilt(amplifier, resample(standardise(y), sr, RATE_HZ))
        yield y[round(event.start_s * RATE_HZ) : round(event.end_s * RATE_HZ)][-3 * RATE_HZ :]


def with_crackles(breath: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The mixture, and the sample at each crackle's peak."""
    widths, (low_hz, high_hz) = CRACKLES[name]
    wave = kiyokawa(*widths, sr=RATE_HZ)
    frequencies_hz = np.fft.rfftfreq(4096, 1 / RATE_HZ)

    def band_power(segment: np.ndarray) -> float:
        power = np.abs(np.fft.rfft(segment, 4096)) ** 2
        return power[(frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)].mean()

    y, starts = breath.copy(), np.arange(SPACING, len(breath) - SPACING, SPACING)
    for start in starts:
        ratio = 10 ** (ABOVE_BREATH_DB / 10) * band_power(breath[start : start + SEGMENT]) / band_power(wave)
        add_at(y, np.sqrt(ratio) * wave, int(start) + SEGMENT // 4)
    return y, starts + SEGMENT // 4 + np.abs(wave).argmax()


def windows_at(y: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return y[peaks[:, None] + np.arange(WINDOW) - CENTRE]


def widths_ms(windows: np.ndarray) -> np.ndarray:
    crossings = np.vstack([crossings_around(zero_crossings(w), np.array([CENTRE])) for w in windows])
    return (crossings[:, [1, 4]] - crossings[:, :1]) * 1000 / RATE_HZ


def measured_widths(y: np.ndarray, peaks: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    for name in ("none", "wavelet", "scanned", "fitted"):
        yield name, widths_ms(vesicular.remove_vesicular(windows_at(y, peaks), method=name).windows)
    shapes = measure_shapes(y, pd.DataFrame({"peak_s": peaks / RATE_HZ}), sr=RATE_HZ, sets=["murphy"])
    yield "scanned, in `measure_shapes`", shapes[["murphy_idw_ms", "murphy_two_cd_ms"]].to_numpy()
    for name in ("iem-fd", "crackle-net"):
        part = lsdata.separate(y, sr=RATE_HZ, method=name).crackles
        yield f"{name}, zero crossings", widths_ms(windows_at(part, peaks))
    found = lsdata.find_crackles(y, sr=RATE_HZ, method="crackle-net")
    true, own = match_times(peaks / RATE_HZ, found["peak_s"], tolerance_s=0.005).T
    widths = np.full((len(peaks), 2), np.nan)
    widths[true] = found[["idw_ms", "two_cd_ms"]].to_numpy()[own]
    yield "crackle-net, its own widths", widths


def compare() -> None:
    errors = []
    for breath in breaths("sprsound"):
        for crackle, (true_ms, _) in CRACKLES.items():
            for method, widths in measured_widths(*with_crackles(breath, crackle)):
                percent = pd.DataFrame(100 * np.abs(widths / true_ms - 1), columns=["idw", "two_cd"])
                errors.append(percent.assign(method=method, crackle=crackle))
    published = pd.read_csv(PUBLISHED / "yeginer_table_2_4.csv", index_col=[0, 1, 2]).mean(axis=1)
    rows = []
    for method, own in pd.concat(errors).groupby("method", sort=False):
        row = {"Method": method}
        for crackle in CRACKLES:
            for width, title in (("idw", "IDW"), ("two_cd", "2CD")):
                theirs = published.get((method, crackle, width))
                ours = f"{own.loc[own['crackle'] == crackle, width].mean():.1f}"
                row[f"{crackle} {title}"] = ours if theirs is None else f"{ours} ({theirs:.1f})"
        rows.append(row | {"Measured": f"{own['two_cd'].notna().mean():.0%}"})
    print(f"{len(own)} crackles. Mean absolute error in percent (published).\n")
    print_markdown(pd.DataFrame(rows))


def fit() -> None:
    mixtures = [with_crackles(breath, name) for breath in breaths("kauh") for name in CRACKLES]
    # As `measure_shapes` prepares them: KAUH's heart sounds are too loud for the Bessel filter alone.
    prepared = [(vesicular.as_acquired(resample(y, RATE_HZ, MIN_RATE_HZ)), peaks) for y, peaks in mixtures]
    windows = np.vstack([vesicular.cut_windows(y, peaks / RATE_HZ) for y, peaks in prepared])
    predictor_hz = vesicular.cutoff_predictor_hz(windows)
    cutoffs_hz = vesicular.remove_vesicular(windows, method="scanned").cutoffs_hz
    coefficients = np.polyfit(predictor_hz, cutoffs_hz, 3)
    explained = 1 - np.var(cutoffs_hz - np.polyval(coefficients, predictor_hz)) / np.var(cutoffs_hz)
    print(f"FITTED_CUTOFF = ({', '.join(f'{value:.6g}' for value in coefficients)})")
    print(f"FITTED_RANGE_HZ = ({predictor_hz.min():.1f}, {predictor_hz.max():.1f})")
    print(f"{len(windows)} crackles, R^2 {explained:.2f}")


if __name__ == "__main__":
    fit() if "--fit" in sys.argv else compare()
