"""Two microphones: Ntoas's simulated trends, and ICBHI's simultaneous channels."""

from itertools import combinations

import numpy as np
import pandas as pd
from common import corpus, print_markdown

import lsdata
from lsdata.audio.signal import MIN_RATE_HZ, butterworth, resample
from lsdata.microphones import crackle_delays_ms, peak_correlation
from lsdata.simulate.lung import POPULATIONS, simulate_lung

RADII_CM = (0.5, 1, 2, 3, 4)
TRIALS = 15
# The control shifts one channel by this much: the same breath, but no sound in common.
SHIFT_S = 0.1


def trends() -> None:
    rng, rows = np.random.default_rng(0), []
    for population in POPULATIONS:
        for spacing_cm in (6, 8, 10):
            row: dict[str, object] = {"Population": population, "Spacing (cm)": spacing_cm}
            for radius_cm in RADII_CM:
                sounds = [
                    simulate_lung(rng, radius_cm=radius_cm, population=population, spacing_cm=spacing_cm)
                    for _ in range(TRIALS)
                ]
                raw, normalised, _ = np.mean([peak_correlation(*s[:2], sr=8000) for s in sounds], axis=0)
                row[f"{radius_cm} cm"] = f"{1000 * raw:.1f} ({normalised:.2f})"
            rows.append(row)
    print("Mean raw peak in thousandths (normalised peak), by the disc's radius.\n")
    print_markdown(pd.DataFrame(rows))


def measures(first: np.ndarray, second: np.ndarray, peaks_s: list[np.ndarray]) -> dict[str, float]:
    delays_ms = crackle_delays_ms(first, second, peaks_s[0], peaks_s[1], sr=MIN_RATE_HZ)
    high = [butterworth(y, MIN_RATE_HZ, low_hz=100) for y in (first, second)]
    return {
        "Normalised peak": peak_correlation(first, second, sr=MIN_RATE_HZ).normalised,
        "Above 100 Hz": peak_correlation(*high, sr=MIN_RATE_HZ).normalised,
        "Crackles in both": len(delays_ms),
        "Delay IQR (ms)": np.ptp(np.percentile(delays_ms, [25, 75])) if len(delays_ms) >= 5 else np.nan,
    }


def narrow(path: str) -> np.ndarray:
    y, sr = lsdata.load_audio(path)
    return resample(y, sr, MIN_RATE_HZ)


def icbhi() -> None:
    cohort = lsdata.load_cohort(corpus("icbhi"))
    crackly = set(cohort.events["recording"][cohort.events["label"].isin(["crackle", "both"])])
    chest = cohort.recordings.query("mode == 'mc' and site != 'Tc'")
    rows = []
    for (subject, _), take in chest[chest["recording"].isin(list(cohort.audio_digests))].groupby(
        ["subject", "take"]
    ):
        sounds = {row.recording: narrow(row.path) for row in take.itertuples()}
        peaks_s = {
            name: lsdata.find_crackles(y, sr=MIN_RATE_HZ, method="crackle-net")["peak_s"].to_numpy()
            for name, y in sounds.items()
        }
        for a, b in combinations(sounds, 2):
            length = min(len(sounds[a]), len(sounds[b]))
            for timing, shift_s in (("simultaneous", 0), ("shifted", SHIFT_S)):
                second = np.roll(sounds[b][:length], round(shift_s * MIN_RATE_HZ))
                row = {
                    "Crackles labelled in": ("neither", "one", "both")[len({a, b} & crackly)],
                    "Timing": timing,
                }
                found = measures(sounds[a][:length], second, [peaks_s[a], peaks_s[b] + shift_s])
                rows.append({**row, "subject": subject, **found})
    groups = pd.DataFrame(rows).groupby(["Crackles labelled in", "Timing"])
    table = groups["subject"].agg(Pairs="size", Subjects="nunique").join(groups.median(numeric_only=True))
    print("Medians over pairs of chest sites.\n")
    print_markdown(table.reset_index(), 2)


if __name__ == "__main__":
    trends()
    icbhi()
