"""What `curve` returns, and how it is read off the held-out predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from lsdata.comparison.sentences import against, alone, caveat
from lsdata.metrics.comparison import ArmScores
from lsdata.plots.curve import plot_curve
from lsdata.tables.notebook import as_html

_SCORE = ["recipe", "subjects", "metric", "score", "ci_low", "ci_high", "seed_sd"]
_TEST = ["delta", "delta_ci_low", "delta_ci_high", "p_adjusted", "verdict", "conclusive"]


@dataclass(frozen=True)
class Curve:
    """The result of `lsdata.curve`.

    Parameters
    ----------
    summary : str
        For each recipe, whether its score still rises; then how the curve was measured.
    metric : str
        The headline metric.
    run_id : str
        The parent run in MLflow.
    scores : DataFrame
        A row for each `recipe`, number of training `subjects` and `metric`: the mean `score` with its 95%
        interval, `seed_sd` between repeats, and `delta` from the first recipe at that size, with a verdict.
    training_subjects : DataFrame
        A row for each `subject` that trained a fit, by `subjects`, `repeat` and `fold`.
    """

    summary: str
    metric: str
    run_id: str
    scores: pd.DataFrame = field(repr=False)
    training_subjects: pd.DataFrame = field(repr=False)

    @property
    def headline(self) -> pd.DataFrame:
        """One row for each recipe and size."""
        return self.scores[self.scores["metric"] == self.metric].reset_index(drop=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the headline metric against the number of training subjects.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        """
        return plot_curve(self.headline, ax)

    def _repr_html_(self) -> str:
        return as_html(self.summary, self.headline[_SCORE])


def read_curve(
    scored: ArmScores, points: Sequence[tuple[str, int]], metric: str
) -> tuple[pd.DataFrame, list[str]]:
    """The table and the sentences, from arms that are these (recipe, size) points, by rising size."""
    own = pd.DataFrame(points, columns=["recipe", "subjects"]).reset_index(names="arm").merge(scored.scores())
    recipes, sizes = list(own["recipe"].unique()), list(own["subjects"].unique())
    peers = [(arm, points.index((recipes[0], size))) for arm, (_, size) in enumerate(points)]
    table = own.merge(scored.differences(peers)).assign(reference=recipes[0])
    top = table[(table["metric"] == metric) & (table["subjects"] == sizes[-1])]
    if len(sizes) == 1:
        lines = [f"From {sizes[0]} subjects, {row.recipe} {alone(row)}." for row in top.itertuples()]
    else:
        # A small last step could show no gain, however steep the curve.
        half = min(sizes[:-1], key=lambda size: abs(size - sizes[-1] / 2))
        steps = [(points.index((recipe, sizes[-1])), points.index((recipe, half))) for recipe in recipes]
        gains = own[own["metric"] == metric].merge(scored.differences(steps))
        lines = [_gain(row, half, scored.subjects, len(steps)) for row in gains.itertuples()]
    tests = len(points) - len(sizes)
    lines += [
        f"From {row.subjects} subjects, {row.recipe} {against(row, row.reference, tests)}."
        + caveat(row, scored.subjects, tests)
        for row in top[top["verdict"] != "reference"].itertuples()
    ]
    return table[[*_SCORE, "reference", *_TEST]], lines


def _gain(row: Any, half: int, tested: int, tests: int) -> str:
    answer = (
        "Probably: the curve is still rising."
        if row.verdict == "better"
        else "This curve shows no sure gain."
    )
    return (
        f"Would more subjects help {row.recipe}? {answer} Training on {row.subjects} "
        f"{against(row, f'training on {half}', tests)}.{caveat(row, tested, tests)}"
    )
