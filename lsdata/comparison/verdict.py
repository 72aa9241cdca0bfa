"""From the arms' held-out predictions to scores, verdicts, and a sentence for each question."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lsdata.comparison.protocols import PROTOCOLS, TAKING_TURNS, sits_out
from lsdata.comparison.sentences import against, alone, caveat
from lsdata.datasets.tasks import Task
from lsdata.extraction.front_ends import keeps_raw
from lsdata.metrics.challenges import challenge_note
from lsdata.metrics.comparison import Arm, ArmScores, described, people
from lsdata.separation import RAW

SCORE_COLUMNS = [
    *("front_end", "metric", "score", "ci_low", "ci_high", "delta", "delta_ci_low", "delta_ci_high"),
    *("recipe", "reference", "p_value", "p_adjusted", "verdict", "seed_sd", "protocol", "run_id"),
    *("detectable", "conclusive"),
]
DIFFERENCE_COLUMNS = [
    *("reference", "metric", "score", "delta", "delta_ci_low", "delta_ci_high"),
    *("p_value", "p_adjusted", "verdict", "detectable", "conclusive"),
]


class Judgement(NamedTuple):
    """`scores` has `SCORE_COLUMNS`, with `run_id` left empty. `test` and `design` say in words what ran."""

    scores: pd.DataFrame
    recipe_differences: pd.DataFrame
    summary: str
    test: str
    design: str


def judge(
    units: pd.DataFrame,
    arms: Mapping[tuple[str, str], Arm],
    *,
    folds: Sequence[ArrayLike],
    seeds: int,
    metric: str,
    corpus: str,
    task: Task,
    protocol: str,
    level: str = "event",
) -> Judgement:
    """Set each front end against raw, recipe by recipe, and the recipes against each other on raw.

    `arms` maps (front end, recipe) to the probabilities of `units` from each training seed, of which the
    first `seeds` are scored. `folds` gives each unit's fold for each seed. Without `raw`, the first front
    end stands in for it.
    """
    names, turns = list(arms), protocol in TAKING_TURNS
    reference = RAW if any(front_end == RAW for front_end, _ in names) else names[0][0]
    scored = ArmScores(
        units["target"],
        people(units),
        list(arms.values()),
        corpus=corpus,
        folds=folds[0] if turns else None,
        scored=seeds,
    )
    labels = pd.DataFrame(names, columns=["front_end", "recipe"]).rename_axis("arm").reset_index()
    own = labels.merge(scored.scores()).assign(protocol=protocol, run_id="")
    references = [names.index((reference, recipe)) for _, recipe in names]
    scores = own.merge(scored.differences(list(enumerate(references)))).assign(reference=reference)
    pairs = [(later, earlier) for earlier, later in combinations(dict.fromkeys(references), 2)]
    recipes = own.merge(scored.differences(pairs))
    recipes["reference"] = [names[arm][1] for arm in recipes["against"]]

    design = PROTOCOLS[protocol]
    lines = [
        *_front_end_lines(scores[scores["metric"] == metric], design, scored.subjects),
        *_recipe_lines(recipes[recipes["metric"] == metric], design, scored.subjects),
        challenge_note(corpus, task.name, task.classes, level),
    ]
    compared = len(names) - len(set(references))
    test = described(compared=compared or len(pairs), trainings=len(arms[names[0]]), cross_validated=turns)
    if compared and len(pairs) > 1:
        test += " The recipes' differences are corrected among themselves."
    counts = f"{scored.subjects} tested subjects" + (f" in {len(np.unique(folds[0]))} folds" if turns else "")
    if sits_out(protocol, task.events):
        counts += "; each training also left out one subject of every other class"
    return Judgement(
        scores[SCORE_COLUMNS],
        recipes[["front_end", "recipe", *DIFFERENCE_COLUMNS]],
        "\n".join(filter(None, lines)),
        test,
        f"{design}, with {counts}",
    )


def _front_end_lines(headline: pd.DataFrame, design: str, subjects: int) -> list[str]:
    """One for each arm that is set against another, or for each arm if none is."""
    compared = headline[headline["verdict"] != "reference"]
    if compared.empty:
        return [
            f"With {row.recipe}, {row.front_end} {alone(row)}, tested {design}."
            for row in headline.itertuples()
        ]
    lines, tests = [], len(compared)
    for row in compared.itertuples():
        question = (
            "Does separation add anything? " if keeps_raw(row.front_end) else "Can separation replace raw? "
        )
        lines.append(
            f"{question if row.reference == RAW else ''}With {row.recipe}, {row.front_end} "
            f"{against(row, row.reference, tests)}, tested {design}.{caveat(row, subjects, tests)}"
        )
    return lines


def _recipe_lines(headline: pd.DataFrame, design: str, subjects: int) -> list[str]:
    return [
        f"On {row.front_end}, {row.recipe} {against(row, row.reference, len(headline))}, "
        f"tested {design}.{caveat(row, subjects, len(headline))}"
        for row in headline.itertuples()
    ]
