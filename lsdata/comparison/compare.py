"""Does a front end beat raw input? The same folds for every arm, and a paired bootstrap over subjects."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsdata.comparison.arm_recipes import Recipes, arm_recipes
from lsdata.comparison.arms import run_arm
from lsdata.comparison.confounds import breakdown, shortcut_scores
from lsdata.comparison.protocols import Design, Fold, design, flag_shared_subjects
from lsdata.comparison.verdict import (
    METRIC_NAMES,
    SCORE_COLUMNS,
    Comparison,
    headline_metric,
    sentences,
    verdicts,
)
from lsdata.datasets import Cohort, Source, load_cohort, readable
from lsdata.errors import InputError
from lsdata.extraction.front_ends import check_front_end
from lsdata.extraction.products import Extraction
from lsdata.files import StrPath, output_folder, protect_inputs, write_text
from lsdata.metrics.bootstrap import RESAMPLES
from lsdata.metrics.comparison import paired_scores
from lsdata.plots.comparison import plot_comparison, plot_confusion, plot_roc
from lsdata.plots.figure import save_figure
from lsdata.separation import RAW
from lsdata.tables import write_table
from lsdata.tracking.runs import Run, start_run
from lsdata.training.classifier import complete, prediction_table
from lsdata.training.kinds import classifier_kind
from lsdata.training.recipes import ClassifierRecipe
from lsdata.training.train import publish

_TABLES = ("comparison.csv", "predictions.csv", "folds.csv", "breakdown.csv", "shortcuts.csv")
_FIGURE, _SUMMARY = "comparison.png", "summary.txt"


def compare(
    cohort: Source,
    *,
    task: str | None = None,
    front_ends: Sequence[str] = (RAW, "iem-fd"),
    recipes: Recipes | None = None,
    seeds: Sequence[int] | None = None,
    protocol: str | None = None,
    folds: int = 5,
    test_cohort: Source | None = None,
    overrides: Mapping[str, Any] | None = None,
    models: bool = True,
    out: StrPath | None = None,
) -> Comparison:
    """Score every recipe behind every front end, as one MLflow run with a child for each of these arms.

    Each arm is set against the same recipe on `raw`, or on the first front end if `raw` is not among
    them. `recipes` defaults to `sound-svm`, or `phase-svm` for the task `phase`. `protocol` is `grouped`,
    `loso`, `official`, `cross-cohort` (the default with `test_cohort`) or `within-subject`. Each seed
    draws new folds, and scores are their mean. An override applies to the recipes that have its key.
    `models=False` skips fitting each arm on all events.
    """
    names = list(
        dict.fromkeys(
            map(check_front_end, front_ends.split(",") if isinstance(front_ends, str) else front_ends)
        )
    )
    plans = arm_recipes(recipes, {**(overrides or {}), **({"task": task} if task else {})})
    seeds = list(dict.fromkeys(seeds or [plans[0].seed]))
    if not names or folds < 2 or not all(0 <= seed < 2**32 for seed in seeds):
        raise InputError("a comparison needs a front end, two or more folds, and seeds from 0. Give them.")
    protocol = protocol or ("grouped" if test_cohort is None else "cross-cohort")
    whole = [load_cohort(source) for source in (cohort, test_cohort) if source is not None]
    if out is not None:
        inputs = [path for source in whole for path in source.files]
        protect_inputs([Path(out, name) for name in (*_TABLES, _FIGURE, _SUMMARY)], inputs)
    if protocol == "official":
        flag_shared_subjects(whole[0])
    cohorts = [readable(source) for source in whole]
    plan = design(protocol, cohorts[0], cohorts[1] if test_cohort else None, plans[0].task, plans[0].classes)
    folder = None if out is None else output_folder(out)
    arms = [
        recipe.model_copy(update={"front_end": name, "seed": seeds[0]}) for name in names for recipe in plans
    ]
    with start_run(f"compare {plan.task.name}: {cohorts[0].folder.name}") as run:
        settings = {"task": plan.task.name, "protocol": protocol, "folds": folds, "seeds": seeds}
        run.log_params(settings | {"front_ends": names, "recipes": [recipe.name for recipe in plans]})
        splits = {seed: plan.folds(folds, seed) for seed in seeds}
        result, tables = _Session(run, plan, cohorts, splits, settings).compare(arms, models)
        figure = plot_comparison(result.headline, METRIC_NAMES[result.metric])
        if folder:
            for name, table in tables.items():
                write_table(table, folder / name)
            save_figure(figure, folder / _FIGURE)
            write_text(folder / _SUMMARY, result.summary + "\n")
        for name, table in tables.items():
            run.log_table(table, name)
        run.log_figure(figure, _FIGURE)
        run.describe(result.summary.replace("\n", "\n\n"))
        run.log_metrics(
            {f"{arm.metric} {arm.recipe} {arm.front_end}": arm.score for arm in result.headline.itertuples()}
        )
    return result


class _Session:
    """What all arms of one comparison share."""

    def __init__(
        self,
        run: Run,
        plan: Design,
        cohorts: list[Cohort],
        splits: dict[int, list[Fold]],
        settings: dict[str, Any],
    ) -> None:
        self.run, self.plan, self.cohorts, self.splits, self.settings = run, plan, cohorts, splits, settings
        self.tested = plan.task.events[plan.task.events["tested"]].reset_index(drop=True)
        self.assignment = pd.concat([_assignment(plan, seed, own) for seed, own in splits.items()])
        self._log_cohorts(run)

    def compare(
        self, arms: list[ClassifierRecipe], models: bool
    ) -> tuple[Comparison, dict[str, pd.DataFrame]]:
        task, corpus = self.plan.task, self.cohorts[-1].corpus
        metric = headline_metric(task.name, len(task.classes))
        products = list(
            dict.fromkeys(name for arm in arms for name in classifier_kind(arm.kind).products(arm))
        )
        labels = pd.DataFrame([(arm.front_end, arm.name) for arm in arms], columns=["front_end", "recipe"])
        children, probabilities, predictions = [], [], []
        for _, own in labels.groupby("front_end", sort=False):
            extraction = None
            for arm in (arms[index] for index in own.index):
                with start_run(f"{arm.name}, {arm.front_end}", parent=self.run) as child:
                    child.log_recipe(arm.model_dump(mode="json"))
                    extraction = extraction or Extraction(task.events, arm.front_end, products)
                    held_out, table = self._run_arm(child, arm, extraction, models)
                children.append(child)
                probabilities.append(held_out)
                predictions.append(table)
        reference = RAW if (labels["front_end"] == RAW).any() else arms[0].front_end
        places = list(labels.itertuples(index=False, name=None))
        scores = paired_scores(
            self.tested["target"],
            self.tested["subject"],
            probabilities,
            references=[places.index((reference, arm.name)) for arm in arms],
            corpus=corpus,
            # Enough that the smallest p-value survives the correction.
            resamples=max(RESAMPLES, 100 * len(arms)),
            seed=arms[0].seed,
        )
        for arm, rows in scores.groupby("arm"):
            for row in rows.drop(columns="arm").to_dict("records"):
                name = row.pop("metric")
                children[arm].log_metrics(
                    {name: row.pop("score")} | {f"{name}_{k}": v for k, v in row.items()}
                )
        scores["run_id"] = [children[arm].id for arm in scores["arm"]]
        scores = _labelled(scores, labels).assign(reference=reference, protocol=self.plan.protocol)
        scores = scores.assign(verdict=verdicts(scores))[SCORE_COLUMNS]
        by_group = _labelled(breakdown(self.tested, probabilities, metric, corpus), labels)
        shortcuts = shortcut_scores(task, next(iter(self.splits.values())), metric, corpus)
        held = pd.concat(predictions, ignore_index=True)
        summary = sentences(scores[scores["metric"] == metric])
        tables = dict(zip(_TABLES, (scores, held, self.assignment, by_group, shortcuts), strict=True))
        result = Comparison(summary, metric, task.classes, self.run.id, scores, held, by_group, shortcuts)
        return result, tables

    def _run_arm(
        self, run: Run, arm: ClassifierRecipe, extraction: Extraction, models: bool
    ) -> tuple[list, pd.DataFrame]:
        task, tested = self.plan.task, self.tested
        run.log_params({key: value for key, value in self.settings.items() if key != "task"})
        self._log_cohorts(run)
        run.log_table(self.assignment, "folds.csv")
        probabilities, model = run_arm(arm, self.plan, extraction, self.splits, with_model=models)
        table = pd.concat(
            prediction_table(tested, own, task.classes).assign(
                true=tested["true"],
                subject=tested["subject"],
                front_end=arm.front_end,
                recipe=arm.name,
                seed=seed,
            )
            for seed, own in zip(self.splits, probabilities, strict=True)
        )
        run.log_table(table, "predictions.csv")
        targets, pooled = np.tile(tested["target"], len(probabilities)), np.vstack(probabilities)
        run.log_figure(plot_confusion(targets, pooled.argmax(axis=1), task.classes), "confusion.png")
        run.log_figure(plot_roc(targets, pooled, task.classes), "roc.png")
        if model:
            trained = task.events[~task.events["tested"]] if self.plan.has_one_split else task.events
            cohort = self.cohorts[0]
            used = cohort.select(cohort.recordings["path"].isin(trained["path"]))
            publish(complete(model, arm, task._replace(events=trained), run), arm, used, run, None)
        return probabilities, table

    def _log_cohorts(self, run: Run) -> None:
        for cohort, role in zip(self.cohorts, ("cohort", "test_cohort"), strict=False):
            run.log_cohort(cohort, role)


def _assignment(plan: Design, seed: int, folds: Sequence[Fold]) -> pd.DataFrame:
    """The fold in which each event is tested; -1 if it is only trained on."""
    assigned = np.full(len(plan.task.events), -1)
    for number, fold in enumerate(folds):
        assigned[fold.test] = number
    return plan.task.events[["recording", "start_s", "end_s", "subject"]].assign(seed=seed, fold=assigned)


def _labelled(table: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    return labels.loc[table["arm"]].reset_index(drop=True).join(table.drop(columns="arm"))
