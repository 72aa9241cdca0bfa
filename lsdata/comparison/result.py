"""What `compare` returns."""

from dataclasses import dataclass, field

import pandas as pd

from lsdata.metrics.score_text import printed_scores
from lsdata.tables.notebook import as_html


@dataclass
class Comparison:
    """The result of `lsdata.compare`.

    Attributes
    ----------
    summary : str
        A sentence for each question, then what any pretrained weights had heard.
    metric : str
        The headline metric.
    classes : list of str
        The negative one first.
    run_id : str
        The parent run in MLflow.
    scores : DataFrame
        A row for each arm and metric.
    predictions : DataFrame
        The held-out prediction of each unit, by arm and seed.
    breakdown : DataFrame
        The headline metric by device, by site and by duration.
    shortcuts : DataFrame
        How far each cue gets without the lung sound.
    level : str
        What a unit is: `event`, `recording` or `subject`.
    recipe_differences : DataFrame
        Each recipe against the others, behind the same front end.
    trained_on : DataFrame
        A row for each scored `subject` that pretrained `weights` were trained on.
    design, test : str
        In words: how the subjects were split, and how the intervals and verdicts were reached.
    """

    summary: str
    metric: str
    classes: list[str]
    run_id: str
    scores: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    breakdown: pd.DataFrame = field(repr=False)
    shortcuts: pd.DataFrame = field(repr=False)
    level: str = "event"
    recipe_differences: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    trained_on: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    design: str = field(default="", repr=False)
    test: str = field(default="", repr=False)

    @property
    def headline(self) -> pd.DataFrame:
        """One row for each arm."""
        return self.scores[self.scores["metric"] == self.metric].reset_index(drop=True)

    def _repr_html_(self) -> str:
        return as_html(self.summary, printed_scores(self.headline))
