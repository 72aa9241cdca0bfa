"""A recording of any length to its findings, a block at a time, so that memory does not grow with it."""

import numpy as np
import pandas as pd

from lsdata.analysis.findings import Detections, Findings, Methods, detect, sum_up
from lsdata.audio.read import Sound
from lsdata.audio.signal import as_signal, blocks

# The margin is more than any detector looks ahead, and holds a whole breath.
BLOCK_S, MARGIN_S = 120, 10
# What is left of a phase where two blocks put its edge on either side of their seam.
_SLIVER_S = 0.15
_SILENT = 10 ** (-60 / 20)


def analyze_sound(sound: Sound, methods: Methods) -> Findings:
    """As `analyze_signal`, which it is up to `BLOCK_S`."""
    sr, length = sound.sr, len(sound)
    tiles = list(blocks(length, BLOCK_S * sr, MARGIN_S * sr, align=sr))
    if len(tiles) == 1:
        return sum_up(detect(as_signal(sound[:], sr), sr, methods), length / sr, sr)
    is_silent, parts = _silent_seconds(sound), []
    for wide, own in tiles:
        signal = _muted(as_signal(sound[wide], sr), is_silent[wide.start // sr :], sr)
        parts.append(_own_part(detect(signal, sr, methods), wide.start / sr, own.start / sr, own.stop / sr))
    phases, crackles, wheezes, artifacts, clarities = zip(*parts, strict=True)
    seams_s = [own.start / sr for _, own in tiles[1:]]
    joined = _mended(_stacked(phases), "label", seams_s)
    at_seam = joined["start_s"].isin(seams_s) | joined["end_s"].isin(seams_s)
    whole = Detections(
        joined[~at_seam | (joined["end_s"] - joined["start_s"] >= _SLIVER_S)],
        _stacked(crackles),
        _stacked(wheezes),
        _mended(_stacked(artifacts), "cause", seams_s),
        float(pd.Series(clarities).median()),
    )
    return sum_up(whole, length / sr, sr)


def _silent_seconds(sound: Sound) -> np.ndarray:
    """Those far below the recording's usual level. A block that has little else could not tell."""
    sr, seconds = sound.sr, len(sound) // sound.sr
    levels = np.concatenate(
        [sound[own].reshape(-1, sr).std(axis=1) for _, own in blocks(seconds * sr, BLOCK_S * sr, 0, align=sr)]
    )
    alive = levels[levels > 1e-5 * levels.max()]
    return levels <= _SILENT * (np.median(alive) if len(alive) else 0)


def _muted(signal: np.ndarray, is_silent: np.ndarray, sr: int) -> np.ndarray:
    seconds = signal[: len(signal) // sr * sr].reshape(-1, sr)
    if (silent := is_silent[: len(seconds)]).any():
        seconds[silent] = seconds[silent].mean()
    return signal


def _own_part(found: Detections, offset_s: float, from_s: float, to_s: float) -> Detections:
    """What a block found outside its margins, in the recording's time."""
    phases, crackles, wheezes, artifacts = (_shifted(table, offset_s) for table in found[:4])
    # The block before has the wheezes that start in it, as far as its margin reaches.
    starts_s = wheezes["start_s"].where(wheezes["start_s"] >= from_s, from_s + MARGIN_S)
    return found._replace(
        phases=_cut(phases, from_s, to_s),
        crackles=crackles[crackles["start_s"].between(from_s, to_s, inclusive="left")],
        wheezes=wheezes.assign(start_s=starts_s)[starts_s < wheezes["end_s"].clip(upper=to_s)],
        artifacts=_cut(artifacts, from_s, to_s),
    )


def _shifted(table: pd.DataFrame, by_s: float) -> pd.DataFrame:
    moved = {name: table[name] + by_s for name in ("start_s", "end_s", "peak_s") if name in table}
    if "trend_times_s" in table:
        moved["trend_times_s"] = table["trend_times_s"].map(lambda times: tuple(t + by_s for t in times))
    return table.assign(**moved)


def _cut(table: pd.DataFrame, from_s: float, to_s: float) -> pd.DataFrame:
    cut = table.assign(start_s=table["start_s"].clip(lower=from_s), end_s=table["end_s"].clip(upper=to_s))
    return cut[cut["start_s"] < cut["end_s"]]


def _stacked(tables: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    # An empty table's columns have no type, and would blur the others'.
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _mended(pieces: pd.DataFrame, kind: str, seams_s: list[float]) -> pd.DataFrame:
    """Pieces of the same kind that meet at a seam become one."""
    ordered = pieces.sort_values([kind, "start_s"])
    before = ordered.shift()
    goes_on = ordered["start_s"].isin(seams_s) & (ordered["start_s"] == before["end_s"])
    is_first = ~(goes_on & (ordered[kind] == before[kind]))
    ends_s = ordered["end_s"].groupby(is_first.cumsum()).transform("max")
    return ordered.assign(end_s=ends_s)[is_first].sort_values("start_s", kind="stable", ignore_index=True)
