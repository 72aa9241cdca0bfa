"""The two wheeze detectors without a network against the labels of SPRSound, ICBHI and HF_Lung_V1.

An event's score is the share of it that the detector calls wheezing; it is called a wheeze if that
is 100 ms or more. Nothing is fitted here. The constants of pitch-tracks were chosen on the
even-numbered subjects of SPRSound, so the odd half is the fair test.
"""

import numpy as np
import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata
from lsdata.audio.spans import covered_s, times_of
from lsdata.datasets import readable
from lsdata.datasets.tasks import sound_events
from lsdata.metrics.bootstrap import subject_interval
from lsdata.metrics.classification import auc

METHODS = ("pitch-tracks", "yi")
CALLED_S = 0.1


def wheezing_s(name: str) -> pd.DataFrame:
    """The corpus's events, with the seconds of each that every method calls wheezing."""
    cohort = readable(lsdata.load_cohort(corpus(name)))
    events = sound_events(cohort).merge(cohort.recordings[["recording", "subject", "path"]])
    parts = []
    for path, own in events[events["end_s"] > events["start_s"]].groupby("path"):
        y, sr = lsdata.load_audio(path)
        found = {method: times_of(lsdata.find_wheezes(y, sr=sr, method=method)) for method in METHODS}
        parts.append(own.assign(**{method: covered_s(times_of(own), found[method]) for method in METHODS}))
    return pd.concat(parts, ignore_index=True)


def scores(events: pd.DataFrame, method: str) -> dict[str, object]:
    wheezy, normal = (
        events["label"].isin(["wheeze", "both"]).to_numpy(),
        (events["label"] == "normal").to_numpy(),
    )
    share = (events[method] / (events["end_s"] - events["start_s"])).to_numpy()
    called, kept = events[method].to_numpy() >= CALLED_S, np.flatnonzero(wheezy | normal)
    interval = subject_interval(
        lambda rows: auc(wheezy[kept[rows]], share[kept[rows]]), events["subject"].to_numpy()[kept]
    )
    return {
        "Wheeze / normal events": f"{wheezy.sum()} / {normal.sum()}",
        "Method": method,
        "AUC against normal (95% CI)": with_interval(*interval, digits=3),
        "Sensitivity": called[wheezy].mean(),
        "Specificity": 1 - called[normal].mean(),
        "AUC against all others": auc(wheezy, share),
    }


def main() -> None:
    sprsound = wheezing_s("sprsound")
    parts = {
        "SPRSound, all": sprsound,
        "SPRSound, odd subjects": sprsound[sprsound["subject"].str[-1].isin(list("13579"))],
        "ICBHI": wheezing_s("icbhi"),
        "ICBHI, high-passed": wheezing_s("icbhi_highpassed"),
        "HF_Lung_V1": wheezing_s("hf_lung"),
    }
    rows = [{"Corpus": name, **scores(part, method)} for name, part in parts.items() for method in METHODS]
    print_markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
