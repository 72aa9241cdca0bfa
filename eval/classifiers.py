"""The default recipes on the challenges' tasks, cross-validated on the training sets."""

import sys
from typing import Any

import pandas as pd
from common import corpus, print_markdown, with_interval

import lsdata

METRICS = ["challenge_score", "sensitivity", "specificity", "balanced_accuracy", "auc"]


def scored(name: str, **options: Any) -> tuple[lsdata.Comparison, dict[str, str]]:
    result = lsdata.compare(corpus(name), front_ends=["raw"], models=False, **options)
    rows = result.scores[result.scores["metric"].isin(METRICS)].itertuples()
    return result, {row.metric: with_interval(row.score, row.ci_low, row.ci_high, 3) for row in rows}


def decisions() -> None:
    """ICBHI's four classes under each rule. The rules share their fits."""
    rows = []
    for rule in ("balanced", "prior", "challenge"):
        result, cells = scored("icbhi_highpassed", task="sound", decision=rule)
        rows.append({"rule": rule} | cells)
    print_markdown(pd.DataFrame(rows))
    print_markdown(result.shortcuts, 2)


def adventitious() -> None:
    """SPRSound's task 1-1."""
    result, cells = scored("sprsound", task="adventitious", recipes=["sound-cnn"], folds=3)
    print_markdown(pd.DataFrame([cells]))
    print_markdown(result.shortcuts, 2)
    print_markdown(result.breakdown.query("by == 'duration'").iloc[:, 3:])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (decisions, adventitious)}
    for name in sys.argv[1:] or parts:
        parts[name]()
