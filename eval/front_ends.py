"""The study: raw input against every separator, with an SVM and a CNN, for the task `crackle`."""

import sys

import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata
from lsdata.separation import RAW, separators

# The `crackles` features would give every arm crackle-net's help. One network on a short schedule keeps
# the study's 72 fits quick.
OVERRIDES = {"features": ["log-mel", "mfcc", "bands"], "members": 1, "training.epochs": 3}


def study(name: str) -> None:
    cohort = lsdata.load_cohort(corpus(name))
    if name == "kauh":
        # Its three filters are one recording.
        cohort = cohort.select(cohort.recordings["filter"] == "diaphragm")
    result = lsdata.compare(
        cohort,
        task="crackle",
        front_ends=[RAW, *separators()],
        recipes=["sound-svm", "sound-cnn"],
        folds=3,
        overrides=OVERRIDES,
        models=False,
        out=f"out/front-ends/{name}",
    )
    rows: dict[str, dict[str, str]] = {}
    for arm in result.headline.itertuples():
        mark = {"better": " **better**", "worse": " **worse**"}.get(arm.verdict, "")
        delta = f"{arm.delta:+.3f} ({arm.delta_ci_low:+.3f} to {arm.delta_ci_high:+.3f}){mark}"
        rows.setdefault(arm.front_end, {"Front end": arm.front_end}).update(
            {
                f"{arm.recipe} AUC": with_interval(arm.score, arm.ci_low, arm.ci_high, 3),
                f"{arm.recipe} against raw": "" if arm.front_end == RAW else delta,
            }
        )
    print(f"### {name}\n")
    print_markdown(pd.DataFrame(rows.values()))
    print_markdown(result.shortcuts, 2)
    print_markdown(result.breakdown.query("front_end == 'raw' and recipe == 'sound-svm'").iloc[:, 2:], 2)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("sprsound", "icbhi", "kauh"):
        study(name)
