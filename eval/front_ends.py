"""The study: raw input against every separator, in its place and beside it, for the task `crackle`.

Each part replaces its own rows of eval/results/front_ends.csv, and a stopped one resumes from the cache.
"""

import argparse
from typing import Any

import pandas as pd
from common import RESULTS, corpus, print_markdown, with_interval

import lsdata
from lsdata.separation import RAW, separators

TABLE = RESULTS / "front_ends.csv"
CORPORA = ("sprsound", "icbhi_highpassed")
PARTS = ("default", "svm", "cnn")
COLUMNS = ["recipe", "front_end", "score", "ci_low", "ci_high", "delta", "delta_ci_low", "delta_ci_high"]
COLUMNS += ["p_adjusted", "verdict"]


def thinned(cohort: lsdata.Cohort, most: int) -> lsdata.Cohort:
    """Every subject, with a few of their recordings: an interval depends mostly on the subjects."""
    recordings = cohort.recordings
    labelled = recordings[recordings["recording"].isin(cohort.events["recording"])]
    kept = labelled.sample(frac=1, random_state=0).groupby("subject").head(most)
    return cohort.select(recordings.index.isin(kept.index))


def study(part: str, name: str, recordings: int, names: list[str]) -> pd.DataFrame:
    cohort = lsdata.load_cohort(corpus(name))
    options: dict[str, Any] = {}
    if part != "default":
        cohort = thinned(cohort, recordings)
        options = {
            "front_ends": [RAW, *(prefix + own for own in names for prefix in ("", f"{RAW}+"))],
            "recipes": [f"sound-{part}"],
            "overrides": {"members": 1} if part == "cnn" else {},
            "folds": 2 if part == "cnn" else 3,
        }
    out = f"out/front-ends/{part}-{name}"
    result = lsdata.compare(cohort, task="crackle", models=False, out=out, **options)
    tested = result.predictions[result.predictions["front_end"] == RAW]
    size = {"subjects": tested["subject"].nunique(), "events": len(tested)}
    print(f"### {part}, {name}: {size}\n\n{result.summary if part == 'default' else ''}\n")
    print_markdown(pd.DataFrame(map(printed, result.headline.itertuples())))
    print_markdown(result.shortcuts, 2)
    print_markdown(result.breakdown.query("front_end == 'raw'").iloc[:, 2:], 2)
    return result.headline.assign(part=part, corpus=name, **size)[["part", "corpus", *size, *COLUMNS]]


def printed(arm: Any) -> dict[str, str]:
    mark = f" **{arm.verdict}**" if arm.verdict in ("better", "worse") else ""
    delta = f"{arm.delta:+.3f} ({arm.delta_ci_low:+.3f} to {arm.delta_ci_high:+.3f}){mark}"
    return {
        "Front end": arm.front_end,
        "AUC": with_interval(arm.score, arm.ci_low, arm.ci_high, 3),
        "Against raw": "" if arm.front_end == RAW else delta,
    }


def record(rows: pd.DataFrame) -> None:
    if TABLE.exists():
        old = pd.read_csv(TABLE)
        rows = pd.concat([old[~(old["part"].isin(rows["part"]) & old["corpus"].isin(rows["corpus"]))], rows])
    rows.round(4).to_csv(TABLE, index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--corpora", nargs="+", default=CORPORA)
    parser.add_argument("--separators", nargs="+", choices=separators(), default=separators())
    parser.add_argument("--recordings", type=int, default=3, help="of each subject, in the parts svm and cnn")
    given = parser.parse_args()
    for part in given.parts:
        for name in given.corpora:
            record(study(part, name, given.recordings, given.separators))
