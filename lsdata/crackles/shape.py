"""The shape of each crackle: the five feature sets of Yeğiner (2008, table 4.1), and fine or coarse."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import MIN_RATE_HZ, as_signal, resample, standardise
from lsdata.crackles import vesicular
from lsdata.crackles.vesicular import CENTRE, RATE_HZ, WINDOW
from lsdata.crackles.widths import zero_crossings
from lsdata.errors import InputError, choose

SHAPE_SETS = {
    "murphy": ("murphy_idw_ms", "murphy_two_cd_ms"),
    "hoevers": ("ldw1_ms", "ldw2_ms", "ldw3_ms", "ldw4_ms"),
    "quartiles": ("lower_quartile_hz", "upper_quartile_hz"),
    "one-node": ("cf_hz",),
    "two-nodes": ("cf1_hz", "cf2_hz"),
}
# (IDW, 2CD) in ms.
ATS_FINE, ATS_COARSE = (0.7, 5.0), (1.5, 10.0)
CORSA_COARSE_FROM_MS = 10.0

_CLASSES = np.array([None, "fine", "coarse"])
# Murphy's limit on a crackle's duration.
_LONGEST_MS = 20.0
# A deflection is the filter's own ringing if, over its middle, the raw sound is below this share of it.
_RINGING = 0.15
_MIDDLE = np.linspace(0.3, 0.7, 5)
_BATCH = 2000


def classify_widths(idw_ms: ArrayLike, two_cd_ms: ArrayLike) -> pd.DataFrame:
    """`fine` or `coarse` by each rule, and missing where a width that the rule needs is.

    The American Thoracic Society gives a typical crackle of each class, and the nearer one is taken.
    CORSA divides at a 2CD of 10 ms.

    >>> classify_widths([0.7, 1.3], [5.0, 9.0])
      ats_class corsa_class
    0      fine        fine
    1    coarse        fine
    """
    widths = np.column_stack([np.asarray(idw_ms, dtype=float), np.asarray(two_cd_ms, dtype=float)])
    margins = {
        "ats_class": np.hypot(*(widths - ATS_FINE).T) - np.hypot(*(widths - ATS_COARSE).T),
        "corsa_class": widths[:, 1] - CORSA_COARSE_FROM_MS,
    }
    classes = {name: _CLASSES[(m < 0) + 2 * (m >= 0)] for name, m in margins.items()}
    index = two_cd_ms.index if isinstance(two_cd_ms, pd.Series) else None
    return pd.DataFrame(classes, index=index, dtype=object)


def measure_shapes(
    y: ArrayLike,
    crackles: pd.DataFrame,
    *,
    sr: float,
    sets: Sequence[str] = tuple(SHAPE_SETS),
    vesicular_filter: str = "scanned",
) -> pd.DataFrame:
    """Measure the crackle at each `peak_s` of the table in the unseparated sound `y`.

    Returns the columns of `SHAPE_SETS` on the table's index, with the vesicular filter's `cutoff_hz` and
    each wavelet network's error in percent. All but the cut-off are NaN without two full cycles.

    >>> from lsdata.simulate.crackles import kiyokawa
    >>> y = np.pad(kiyokawa(1.0, 5.0, sr=8000), 800)
    >>> measure_shapes(y, pd.DataFrame({"peak_s": [0.1016]}), sr=8000)["murphy_two_cd_ms"].round().item()
    5.0
    """
    return shapes_and_windows(y, crackles, sr=sr, sets=sets, vesicular_filter=vesicular_filter)[0]


def shapes_and_windows(
    y: ArrayLike,
    crackles: pd.DataFrame,
    *,
    sr: float,
    sets: Sequence[str] = tuple(SHAPE_SETS),
    vesicular_filter: str = "scanned",
) -> tuple[pd.DataFrame, np.ndarray]:
    """`measure_shapes`, and the filtered windows that were measured."""
    y = as_signal(y, sr)
    if "peak_s" not in crackles or not crackles["peak_s"].between(0, len(y) / sr).all():
        raise InputError("each crackle needs a peak_s inside the recording. Pass a table from find_crackles.")
    for name in sets:
        choose("feature set", name, SHAPE_SETS)
    # At the lowest rate that is read, so that every device measures alike.
    narrow = resample(standardise(y), sr, MIN_RATE_HZ)
    acquired, peaks_s = vesicular.as_acquired(narrow), crackles["peak_s"].to_numpy(dtype=float)
    tables, windows = [], []
    for batch in np.array_split(peaks_s, len(peaks_s) // _BATCH + 1):
        raw = vesicular.cut_windows(narrow, batch)
        filtered = vesicular.remove_vesicular(vesicular.cut_windows(acquired, batch), method=vesicular_filter)
        crossings = np.reshape(list(map(two_cycles, filtered.windows, raw)), (-1, 5))
        features = _features(filtered.windows, crossings, sets)
        tables.append(pd.DataFrame({**features, "cutoff_hz": filtered.cutoffs_hz}))
        windows.append(filtered.windows.astype(np.float32))
    return pd.concat(tables).set_axis(crackles.index), np.concatenate(windows)


def two_cycles(filtered: np.ndarray, raw: np.ndarray) -> np.ndarray:
    """The five zero crossings, in samples, of the crackle at the window's centre. NaN if it has fewer.

    The largest deflection is taken for the second, unless the raw sound is still before it.
    """
    crossings = zero_crossings(filtered)
    central = np.searchsorted(crossings, CENTRE) - 1
    if not 2 <= central < len(crossings) - 5:
        return np.full(5, np.nan)
    crossings = crossings[central - 2 : central + 6]
    middles = (crossings[:-1, None] + np.diff(crossings)[:, None] * _MIDDLE).round().astype(int)
    heights = np.abs(filtered[middles]).max(axis=1)
    real = np.abs(raw[middles] - np.median(raw)).max(axis=1) > _RINGING * heights
    # By the swings to either side: the filter shifts the baseline, and can leave a neighbour taller.
    largest = 1 + np.convolve(heights, [1, 2, 1], "valid")[:3].argmax()
    first = largest - 1 if real[largest - 1] else largest
    five = crossings[first : first + 5]
    whole = real[first : first + 4].all() and five[4] - five[0] <= _LONGEST_MS * RATE_HZ / 1000
    return five if whole else np.full(5, np.nan)


def _features(windows: np.ndarray, crossings: np.ndarray, sets: Sequence[str]) -> dict[str, np.ndarray]:
    features: dict[str, np.ndarray] = {}
    times_ms = crossings.T * 1000 / RATE_HZ
    inside = (crossings[:, :1] <= np.arange(WINDOW)) & (np.arange(WINDOW) <= crossings[:, 4:])
    for name in sets:
        if name == "murphy":
            values = times_ms[[1, 4]] - times_ms[0]
        elif name == "hoevers":
            values = times_ms[[2, 3, 3, 4]] - times_ms[[1, 1, 0, 0]]
        elif name == "quartiles":
            values = vesicular.spectral_percentiles_hz(windows * inside, np.array([25, 75])).T
            values[:, ~inside.any(axis=1)] = np.nan
        else:
            *values, errors = _networks(windows, inside, crossings, nodes=len(SHAPE_SETS[name]))
            features[f"{name.replace('-', '_')}_error_pct"] = errors
        features |= dict(zip(SHAPE_SETS[name], values, strict=True))
    return features


def _networks(windows: np.ndarray, inside: np.ndarray, crossings: np.ndarray, *, nodes: int) -> np.ndarray:
    """Each node's central frequency and then the error, with a column for each crackle."""
    from lsdata.crackles.wavelet_network import PARAMETERS, fit_wavelet_network

    fits = np.full((len(windows), nodes + 1), np.nan)
    first_cycles = (inside & (np.arange(WINDOW) < crossings[:, 2:3])).sum(axis=1)
    for row in np.flatnonzero(np.minimum(first_cycles, inside.sum(axis=1) - first_cycles) >= PARAMETERS):
        first_cycle_s = first_cycles[row] / RATE_HZ if nodes == 2 else None
        network = fit_wavelet_network(windows[row, inside[row]], sr=RATE_HZ, first_cycle_s=first_cycle_s)
        fits[row] = *network.frequencies_hz, network.error_pct
    return fits.T
