"""Using a trained model of any kind."""

from collections.abc import Sequence

import pandas as pd

from lsdata.datasets import Source, load_cohort, load_recordings, readable
from lsdata.files import StrPath, protect_inputs
from lsdata.model_folder import Model
from lsdata.tables import check_table_target, write_table
from lsdata.tracking.load import load_model
from lsdata.tracking.provenance import warn_if_trained_on
from lsdata.tracking.runs import start_run
from lsdata.training import classifier
from lsdata.training.kinds import CLASSIFIER_KINDS, other_kind


def predict(
    model: Model | StrPath, path: Source | Sequence[StrPath], *, out: StrPath | None = None
) -> pd.DataFrame:
    """Predict on a cohort, folders or files. Where there are no events, the breaths are found first.

    Returns `recording`, `start_s`, `end_s`, `predicted` and one `p_<class>` for each class.
    """
    loaded, cohort = load_model(model), load_recordings(path)
    if out is not None:
        protect_inputs([check_table_target(out)], cohort.files)
    apply = classifier.predict if loaded.kind in CLASSIFIER_KINDS else other_kind(loaded.kind).predict
    predictions = apply(loaded, readable(cohort))
    if out is not None:
        write_table(predictions, out)
    return predictions


def evaluate(model: Model | StrPath, cohort: Source, *, out: StrPath | None = None) -> pd.DataFrame:
    """Score a model on a labelled cohort, as a tracked run. Warns of subjects that were trained on.

    Returns `metric`, `score`, and a 95% interval over subjects as `ci_low` and `ci_high`.
    """
    loaded, whole = load_model(model), load_cohort(cohort)
    if out is not None:
        protect_inputs([check_table_target(out)], whole.files)
    tested = readable(whole)
    warn_if_trained_on(loaded, tested)
    with start_run(f"evaluate {loaded.recipe.get('name', loaded.kind)}") as run:
        run.log_params({"kind": loaded.kind, "model_run_id": loaded.provenance.get("run_id")})
        run.log_cohort(tested)
        score = classifier.evaluate if loaded.kind in CLASSIFIER_KINDS else other_kind(loaded.kind).evaluate
        scores = score(loaded, tested)
        run.log_metrics(dict(zip(scores["metric"], scores["score"], strict=True)))
        run.log_table(scores, "scores.csv")
        if out is not None:
            write_table(scores, out)
    return scores
