"""phase-svm on HF_Lung's labelled phases: each feature set, under each of Yi's two protocols.

python eval/phases_svm.py
"""

import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata

# Only whole recordings have consecutive phases, which Yi's second method needs.
FEATURES = {
    "hf_lung_phases": ("phase-shape", "yi-phase"),
    "hf_lung": ("phase-shape", "yi-phase", "yi-pair"),
}
PROTOCOLS = {"Across dates": "grouped", "Within a date": "within-subject"}


def accuracy(cohort: lsdata.Cohort, features: str, protocol: str) -> str:
    scores = lsdata.compare(
        cohort,
        task="phase",
        front_ends=["raw"],
        protocol=protocol,
        overrides={"features": [features]},
        models=False,
    ).scores
    row = scores.set_index("metric").loc["accuracy"]
    return with_interval(row["score"], row["ci_low"], row["ci_high"], digits=3)


def main() -> None:
    rows = []
    for name, feature_sets in FEATURES.items():
        cohort = lsdata.load_cohort(corpus(name))
        for features in feature_sets:
            cells = {title: accuracy(cohort, features, protocol) for title, protocol in PROTOCOLS.items()}
            rows.append({"Cohort": name, "Features": features, **cells})
    print_markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
