"""phase-svm on HF_Lung's labelled phases: each feature set, under each of Yi's two protocols.

python eval/phases_svm.py
"""

import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata

OURS = ["phase-shape", "phase-texture"]
# Only whole recordings have consecutive phases, which Yi's second method needs.
FEATURES = {"hf_lung_phases": (OURS, ["yi-phase"]), "hf_lung": (OURS, ["yi-phase"], ["yi-pair"])}
# Yi's test within a subject had five of them, with over a hundred phases each.
FULLEST_DATES = 5


def accuracy(cohort: lsdata.Cohort, features: list[str], protocol: str) -> str:
    scores = lsdata.compare(
        cohort,
        task="phase",
        front_ends=["raw"],
        protocol=protocol,
        overrides={"features": features},
        models=False,
    ).scores
    row = scores.set_index("metric").loc["accuracy"]
    return with_interval(row["score"], row["ci_low"], row["ci_high"], digits=3)


def fullest(cohort: lsdata.Cohort) -> lsdata.Cohort:
    phases = cohort.events[cohort.events["label"].isin(["inspiration", "expiration"])].merge(
        cohort.recordings
    )
    dates = phases.groupby("subject").size().nlargest(FULLEST_DATES).index
    return cohort.select(cohort.recordings["subject"].isin(dates))


def main() -> None:
    rows = []
    for name, feature_sets in FEATURES.items():
        cohort = lsdata.load_cohort(corpus(name))
        for features in feature_sets:
            rows.append(
                {
                    "Cohort": name,
                    "Features": ", ".join(features),
                    "Across dates": accuracy(cohort, features, "grouped"),
                    "Within a date": accuracy(fullest(cohort), features, "within-subject"),
                }
            )
    print_markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
