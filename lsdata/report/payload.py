"""What the report holds of one recording: its events, and four sounds."""

import json
from typing import TYPE_CHECKING

import numpy as np
import soxr

from lsdata.audio.signal import blocks, resample, standardise
from lsdata.audio.stretch import stretch
from lsdata.model_folder import Model
from lsdata.report.sound import RATE_HZ, as_flac
from lsdata.separation import separate

if TYPE_CHECKING:
    from lsdata.analysis import Findings
    from lsdata.audio.read import Sound

SLOWER = 2
# A browser holds all of a recording in memory.
LONGEST_S = 600
# With its margins, a block is one block of the separator's.
_BLOCK_S = 29


def recording_payload(
    y: "np.ndarray | Sound", sr: int, found: "Findings", separator: str, model: Model | None
) -> str:
    """JSON without any text of the user's, so that it can stand in a page as it is."""
    sound = _opening(y, sr)
    sounds = {name: np.empty(len(sound), np.float32) for name in ("original", "crackles", "breath")}
    sounds["slowed"] = np.empty(SLOWER * len(sound), np.float32)
    # In blocks, so that the longest recording needs little more memory than a short one.
    for padded, own in blocks(len(sound), _BLOCK_S * RATE_HZ, RATE_HZ // 2):
        block = sound[padded]
        parts = separate(block, sr=RATE_HZ, method=separator, model=model)._asdict()
        made = {"original": block, **parts, "slowed": stretch(block, sr=RATE_HZ, factor=SLOWER)}
        for name, values in made.items():
            pace = len(values) // len(block)
            start, stop = pace * (own.start - padded.start), pace * (own.stop - padded.start)
            sounds[name][pace * own.start : pace * own.stop] = values[start:stop]
    events, wheezes = (table[table["start_s"] < LONGEST_S] for table in (found.events, found.wheezes))
    trends = wheezes[["trend_times_s", "frequency_trend_hz", "energy_trend_pct"]]
    payload = {
        "events": json.loads(events.to_json(orient="records", double_precision=6)),
        "trends": json.loads(trends.to_json(orient="records", double_precision=3)),
        "sounds": as_flac(sounds),
    }
    return json.dumps(payload, separators=(",", ":"))


def _opening(y: "np.ndarray | Sound", sr: int) -> np.ndarray:
    """As much as the page holds, at its rate, without ever holding it at the recording's own."""
    length, step = min(len(y), LONGEST_S * sr), _BLOCK_S * sr
    if length <= step:
        return resample(standardise(y[:length]), sr, RATE_HZ)
    # The resampler would take an offset for a step at either end, and ring.
    stream, offset = soxr.ResampleStream(sr, RATE_HZ, 1, dtype="float64"), y[:step].mean()
    parts = [
        stream.resample_chunk(y[start : min(start + step, length)] - offset, last=start + step >= length)
        for start in range(0, length, step)
    ]
    return standardise(np.concatenate(parts))
