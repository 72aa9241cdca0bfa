"""The stretches of a recording that should not be counted, and a verdict on the whole."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.audio.signal import as_signal
from lsdata.audio.spans import covered_s, times_of
from lsdata.quality.faults import clipped_spans, dead_spans
from lsdata.quality.levels import breath_clarity, measure_levels, rubbing_spans

# A recording gets the first verdict whose flagged percentage it reaches or whose clarity it falls short of.
# On SPRSound's even-numbered subjects, 5% and 15% of the usable recordings are below these clarities.
_VERDICTS = (("poor", 30.0, 3.2), ("fair", 10.0, 3.8))
# In the order in which the notes name them.
_CAUSES = ("clipping", "silence", "dropout", "rubbing", "voices", "marked")


class Quality(NamedTuple):
    """`verdict` is good, fair or poor, and `notes` says why. `artifacts` has `start_s`, `end_s`, `cause`."""

    verdict: str
    notes: str
    flagged_pct: float
    breath_clarity: float
    artifacts: pd.DataFrame


def assess_quality(y: ArrayLike, *, sr: float, marked: ArrayLike = ()) -> Quality:
    """Flag `clipping`, `silence`, `dropout` and `rubbing` in a mono signal, whatever its gain, and judge it.

    `marked` adds (start_s, end_s) rows known from elsewhere, such as an artifact-lda model.

    >>> from lsdata.simulate.recording import Subject, simulate_recording
    >>> chest = simulate_recording(np.random.default_rng(0), Subject())
    >>> chest.y[4 * chest.sr : 6 * chest.sr] = 0
    >>> quality = assess_quality(chest.y, sr=chest.sr)
    >>> quality.verdict, quality.artifacts.to_numpy().tolist()
    ('fair', [[4.0, 6.0, 'silence']])
    """
    signal = as_signal(y, sr)
    duration_s, levels = len(signal) / sr, measure_levels(signal, sr)
    clipped, (silences, dropouts) = clipped_spans(signal, sr), dead_spans(signal, sr)
    # A long stay on the rail is flat too.
    dropouts = dropouts[covered_s(dropouts, clipped) < np.diff(dropouts)[:, 0] / 2]
    found = {
        "clipping": clipped,
        "silence": silences,
        "dropout": dropouts,
        "rubbing": rubbing_spans(levels, np.concatenate([silences, dropouts])),
        "marked": np.asarray(marked, dtype=float).reshape(-1, 2),
    }
    spans = np.concatenate(list(found.values())).clip(0, duration_s)
    causes = np.repeat(list(found), [len(part) for part in found.values()])
    order = np.argsort(spans[:, 0], kind="stable")
    artifacts = pd.DataFrame({"start_s": spans[order, 0], "end_s": spans[order, 1], "cause": causes[order]})
    return judge_quality(artifacts, breath_clarity(levels, spans), duration_s)


def judge_quality(artifacts: pd.DataFrame, clarity: float, duration_s: float) -> Quality:
    """The verdict on a recording with these artifacts and this `breath_clarity`."""
    flagged_pct = float(100 * covered_s([[0, duration_s]], times_of(artifacts))[0] / duration_s)
    verdict = next((name for name, pct, low in _VERDICTS if flagged_pct >= pct or clarity < low), "good")
    notes = sorted(set(artifacts["cause"]), key=_CAUSES.index)
    if clarity < _VERDICTS[-1][2]:
        notes.append("faint breath")
    return Quality(verdict, ", ".join(notes), flagged_pct, clarity, artifacts)
