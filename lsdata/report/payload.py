"""What the report holds of one recording: its events, and four sounds."""

import base64
import io
import json
from typing import TYPE_CHECKING

import numpy as np
import soundfile

from lsdata.audio.signal import blocks, resample, standardise
from lsdata.audio.stretch import stretch
from lsdata.model_folder import Model
from lsdata.separation import separate

if TYPE_CHECKING:
    from lsdata.analysis import Findings

# The lowest rate that every browser decodes.
RATE_HZ = 8000
SLOWER = 2
# A browser holds all of a recording in memory.
LONGEST_S = 600


def recording_payload(y: np.ndarray, sr: int, found: "Findings", separator: str, model: Model | None) -> str:
    """JSON without any text of the user's, so that it can stand in a page as it is."""
    sound = resample(standardise(y[: LONGEST_S * sr]), sr, RATE_HZ)
    parts = separate(sound, sr=RATE_HZ, method=separator, model=model)
    sounds = {"original": sound, **parts._asdict(), "slowed": _slowed(sound)}
    # One gain for all, so that the parts keep their balance.
    peak = max(np.abs(values).max() for values in sounds.values()) or 1.0
    events, wheezes = (table[table["start_s"] < LONGEST_S] for table in (found.events, found.wheezes))
    trends = wheezes[["trend_times_s", "frequency_trend_hz", "energy_trend_pct"]]
    payload = {
        "events": json.loads(events.to_json(orient="records", double_precision=6)),
        "trends": json.loads(trends.to_json(orient="records", double_precision=3)),
        "sounds": {name: _flac(values, peak) for name, values in sounds.items()},
    }
    return json.dumps(payload, separators=(",", ":"))


def _slowed(sound: np.ndarray) -> np.ndarray:
    """In blocks, since the vocoder needs 200 MB for each minute."""
    parts = []
    for padded, own in blocks(len(sound), 30 * RATE_HZ, RATE_HZ // 10):
        slowed = stretch(sound[padded], sr=RATE_HZ, factor=SLOWER)
        parts.append(slowed[SLOWER * (own.start - padded.start) : SLOWER * (own.stop - padded.start)])
    return np.concatenate(parts)


def _flac(sound: np.ndarray, peak: float) -> str:
    scale = 32_000 / peak
    # FLAC stores no unused low bits, so rounding at 55 dB or more below the RMS halves the size.
    step = 2 ** int(np.log2(np.clip(scale / 160, 1, 16)))
    file = io.BytesIO()
    soundfile.write(file, (np.round(sound * scale / step) * step).astype(np.int16), RATE_HZ, format="FLAC")
    return base64.b64encode(file.getvalue()).decode()
