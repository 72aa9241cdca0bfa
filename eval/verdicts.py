"""How often `lsdata compare`'s test calls chance a difference, and how often it finds a real one.

The trainings are kept in the cache, so a second run only scores them.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import verdict_cohorts
from common import print_markdown

from lsdata.comparison.protocols import Fold
from lsdata.extraction.cache import cache_path, cached_arrays, code_version
from lsdata.files import file_digest
from lsdata.learn.splits import SubjectKFold
from lsdata.metrics.bootstrap import percentile_bounds, resample_subjects
from lsdata.metrics.classification import auc
from lsdata.metrics.comparison import ArmScores
from lsdata.tables import write_table

# Subjects: cohorts.
SIZES = {4: 30, 6: 60, 12: 40, 24: 30, 100: 20}
MODELS = {
    "SVM": (verdict_cohorts.sprsound, verdict_cohorts.svm),
    "CNN": (verdict_cohorts.simulated, verdict_cohorts.cnn),
}
ALIKE = 4
RESULTS = Path(__file__).parent / "results"


def trained(model: str, subjects: int, number: int) -> dict[str, np.ndarray]:
    """One cohort's held-out probabilities: behind `ALIKE` front ends, a harmful one, and with other seeds."""
    make, fit = MODELS[model]
    rng = np.random.default_rng([subjects, number])
    events, front_end = make(subjects, rng)
    folds = [
        Fold(*f) for f in SubjectKFold(random_state=number).split(events, events["target"], events["group"])
    ]
    inputs = [front_end(harmed) for harmed in [False] * ALIKE + [True]]
    seeds = rng.integers(2**32, size=(3, len(folds))).tolist()

    def held_out(x: np.ndarray, own_seeds: list[int]) -> np.ndarray:
        probabilities = np.zeros((len(events), 2))
        for fold, seed in zip(folds, own_seeds, strict=True):
            probabilities[fold.test] = fit(x, events, fold, seed)
        return probabilities

    tested_in = np.zeros(len(events), dtype=int)
    for place, fold in enumerate(folds):
        tested_in[fold.test] = place
    arrays = {name: events[name].to_numpy() for name in ("target", "group")} | {"fold": tested_in}
    arrays["arms"] = np.array([held_out(x, seeds[0]) for x in inputs])
    if model == "CNN":
        arrays["reseeded"] = np.array([arrays["arms"][0], *(held_out(inputs[0], own) for own in seeds[1:])])
        halves = Fold(*next(SubjectKFold(2).split(events, events["target"], events["group"])))
        arrays["half"] = halves.test
        arrays["one_split"] = np.array(
            [
                [fit(inputs[k], events, halves, seed) for seed in rng.integers(2**32, size=3).tolist()]
                for k in (0, 1, -1)
            ]
        )
    return arrays


def judged(cohort: dict[str, np.ndarray]) -> Iterator[dict[str, object]]:
    """For each case and metric, the share of this cohort's pairs that get a verdict."""
    target, group = cohort["target"], cohort["group"]
    scored = partial(ArmScores, target, group, folds=cohort["fold"])
    arms = scored([[p] for p in cohort["arms"]])
    cases: dict[str, tuple[ArmScores, list[tuple[int, int]], np.ndarray | None]] = {
        "chance": (arms, list(combinations(range(ALIKE), 2)), cohort["arms"]),
        "real": (arms, [(k, ALIKE) for k in range(ALIKE)], cohort["arms"]),
    }
    if "reseeded" in cohort:
        cases["seed"] = (
            scored([[p] for p in cohort["reseeded"]]),
            [(0, 1), (0, 2), (1, 2)],
            cohort["reseeded"],
        )
        half = ArmScores(target[cohort["half"]], group[cohort["half"]], list(cohort["one_split"]), scored=1)
        cases["chance, one split"] = half, [(0, 1)], None
        cases["real, one split"] = half, [(0, 2), (1, 2)], None
    for case, (scores, pairs, probabilities) in cases.items():
        table = scores.differences(pairs)
        for metric, rows in table.groupby("metric"):
            sure = (rows["p_value"] < 0.05) & ((rows["delta"] > 0) | case.startswith(("chance", "seed")))
            row = {"case": case, "metric": metric, "pairs": len(pairs), "verdicts": sure.mean()}
            row |= {
                "delta": rows["delta"].mean(),
                "width": (rows["delta_ci_high"] - rows["delta_ci_low"]).mean(),
            }
            if metric == "auc" and probabilities is not None:
                row["bootstrap"] = bootstrap_verdicts(target, group, probabilities, pairs)
            yield row


def bootstrap_verdicts(target: np.ndarray, group: np.ndarray, arms: np.ndarray, pairs: list) -> float:
    """The usual alternative: a percentile bootstrap of the subjects, with the trainings held fixed."""
    resamples = resample_subjects(group, resamples=200)
    draws = np.array([[auc(target[rows], p[rows, 1]) for p in arms] for rows in resamples])
    bounds = [percentile_bounds(draws[:, a] - draws[:, b]) for a, b in pairs]
    return float(np.mean([low > 0 or high < 0 for low, high in bounds]))


def cohorts() -> Iterator[tuple[str, int, dict[str, np.ndarray]]]:
    source = file_digest(verdict_cohorts.__file__), code_version("learn")
    for model in MODELS:
        for subjects, count in SIZES.items():
            for number in range(count):
                key = model, subjects, number
                yield model, subjects, cached_arrays(cache_path(source, *key), partial(trained, *key))


def main() -> None:
    rows = pd.DataFrame(
        {"model": model, "subjects": subjects, **row}
        for model, subjects, own in cohorts()
        for row in judged(own)
    )
    table = rows.groupby(["model", "case", "metric", "subjects"], as_index=False).agg(
        cohorts=("pairs", "size"),
        pairs=("pairs", "sum"),
        verdicts=("verdicts", "mean"),
        # Pairs within a cohort are not independent, so the error comes from the cohorts.
        standard_error=("verdicts", "sem"),
        bootstrap=("bootstrap", "mean"),
        delta=("delta", "mean"),
        width=("width", "median"),
    )
    write_table(table.round(4), RESULTS / "verdicts.csv")
    print_markdown(table[table["metric"] == "auc"].drop(columns="metric"))


if __name__ == "__main__":
    main()
