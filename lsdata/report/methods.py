"""A methods paragraph for a paper, made from what ran, and the citations that are due."""

import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

from lsdata import __version__
from lsdata.datasets import Cohort
from lsdata.extraction.front_ends import keeps_raw, separator_of
from lsdata.metrics.classification import auto_rule
from lsdata.metrics.comparison import CITATIONS
from lsdata.metrics.score_text import metric_name
from lsdata.report.citations import CORPORA, SEPARATORS, SOFTWARE, TRAINED_ON, Citation, statistical_source
from lsdata.report.scored import Scored

_KINDS = {
    "svm": "a support-vector machine",
    "cnn": "convolutional networks on spectrograms",
    "transfer": "the pretrained network lung-net, fine-tuned",
    "estimator": "a scikit-learn estimator",
    "module": "a PyTorch module",
}
# Told elsewhere in the paragraph, or of no use to its reader.
_UNSAID = {"format_version", "name", "kind", "task", "level", "front_end", "seed", "classes", "citation"}


class Methods:
    """`paragraph`, and `references` in the order in which it cites them."""

    def __init__(self, scored: Scored) -> None:
        self._scored = scored
        self.references: list[str] = []
        parts = (
            self._cohorts(),
            self._task(),
            self._front_ends(),
            self._recipes(),
            self._overlaps(),
            self._test(),
            self._software(),
        )
        self.paragraph = " ".join(sentence for part in parts for sentence in part if sentence)

    def _cite(self, *citations: Citation | None) -> str:
        due = [citation for citation in citations if citation]
        self.references += [own.full for own in dict.fromkeys(due) if own.full not in self.references]
        return f" ({'; '.join(dict.fromkeys(own.short for own in due))})" if due else ""

    def _cohorts(self) -> Iterator[str]:
        roles = ("We used",) if len(self._scored.cohorts) == 1 else ("We trained on", "We tested on")
        for role, cohort in zip(roles, self._scored.cohorts, strict=True):
            name, citation = CORPORA.get(cohort.corpus, (f"the cohort {cohort.folder.name}", None))
            yield f"{role} {_counts(cohort)} from {name}{self._cite(citation)}."
        if len(self._scored.cohorts) == 1 and self._scored.arms:
            used = self._scored.units if self._scored.folds is None else self._scored.folds
            for unit in used.columns.intersection(["subject", "recording"]).sort_values(ascending=False):
                if (left := self._scored.cohorts[0].recordings[unit].nunique() - used[unit].nunique()) > 0:
                    yield f"We left out {_plural(left, unit)}, for want of a class, a split or usable sound."
                    break

    def _task(self) -> Iterator[str]:
        scored = self._scored
        if not scored.arms:
            return
        units, counts = scored.units, scored.units["true"].value_counts()
        classes = _listed(
            f"{counts.get(name, 0):,} " + (name if name[0].isalpha() else f"of the class {name}")
            for name in scored.classes
        )
        of = "" if scored.level == "subject" else f" of {_plural(units['subject'].nunique(), 'subject')}"
        tested = _plural(len(units), scored.level)
        yield f"For the task '{scored.recipes[0].get('task')}', we scored {tested}{of}: {classes}."
        if scored.level != "event":
            yield f"The probabilities of each {scored.level}'s events were pooled into one prediction."
        if scored.folds is not None and len(trained := scored.folds[scored.folds["fold"] < 0]):
            count = len(trained) // scored.folds["seed"].nunique()
            subjects = _plural(trained["subject"].nunique(), "subject")
            yield f"A further {_plural(count, 'event')} of {subjects} served for training alone."
        yield scored.design
        if scored.folds is not None:
            seeds = scored.folds["seed"].unique()
            told = "The seed was" if len(seeds) == 1 else "Scores are the mean over the seeds"
            yield f"{told} {_listed(map(str, seeds))}."

    def _front_ends(self) -> Iterator[str]:
        names = dict.fromkeys(recipe["front_end"] for recipe in self._scored.recipes if "front_end" in recipe)
        told = []
        for name in names:
            if (separator := separator_of(name)) is None:
                told.append("the unseparated sound")
                continue
            title, citations = SEPARATORS.get(separator, (separator, ()))
            parts = f"the crackle and breath parts from {title}{self._cite(*citations)}"
            told.append(f"the unseparated sound together with {parts}" if keeps_raw(name) else parts)
        if told:
            yield (
                f"The input was {told[0]}."
                if len(told) == 1
                else f"The inputs compared were: {'; '.join(told)}."
            )

    def _recipes(self) -> Iterator[str]:
        for name, recipe in {recipe.get("name"): recipe for recipe in self._scored.recipes}.items():
            source = Citation(recipe["citation"], recipe["citation"]) if recipe.get("citation") else None
            if recipe.get("decision") == "auto":
                recipe = {**recipe, "decision": auto_rule(self._scored.metric)}
            settings = "; ".join(_settings({k: v for k, v in recipe.items() if k not in _UNSAID}))
            kind = _KINDS.get(recipe["kind"], f"a model of the kind {recipe['kind']}")
            yield f"The recipe {name}{self._cite(source)} was {kind}{f' ({settings})' * bool(settings)}."
            if recipe["kind"] == "estimator" and "cv=" in settings:
                yield "Its cv was replaced by folds of subjects, except within another search or stack."
        for network in self._scored.networks:
            learnt = TRAINED_ON.get(network, ())
            corpora = _listed(f"{CORPORA[name][0]}{self._cite(CORPORA[name][1])}" for name in learnt)
            yield f"The shipped weights of {network} took part" + (
                f", which learnt from {corpora}." if learnt else "."
            )

    def _overlaps(self) -> Iterator[str]:
        if (table := self._scored.trained_on) is not None and len(table):
            for name, count in table["weights"].value_counts(sort=False).items():
                who = "The model" if name == "model" else f"The weights of {name}"
                yield f"{who} had been trained on {count} of the scored subjects, so scores may be too good."

    def _test(self) -> Iterator[str]:
        formula = ""
        if self._scored.metric == "challenge_score":
            is_sprsound = self._scored.cohorts[-1].corpus == "sprsound"
            means = "the arithmetic and harmonic means of " * is_sprsound
            formula = f": the mean of {means}sensitivity and specificity"
        yield f"The main metric was {metric_name(self._scored.metric)}{formula}."
        if self._scored.test:
            due = [name for name in CITATIONS if "Holm" not in name or "Holm" in self._scored.test]
            yield f"{self._scored.test.rstrip('.')}{self._cite(*map(statistical_source, due))}."

    def _software(self) -> Iterator[str]:
        kinds = {recipe["kind"] for recipe in self._scored.recipes}
        uses_torch = self._scored.networks or kinds - {"svm", "estimator", "artifact-lda"}
        packages = [name for name in SOFTWARE if name != "torch" or uses_torch]
        versions = [f"{SOFTWARE[n][0]} {metadata.version(n)}{self._cite(SOFTWARE[n][1])}" for n in packages]
        self.references.append(f"The lsdata developers. lsdata {__version__}, software.")
        python = f"Python {platform.python_version()}"
        yield f"The software was lsdata {__version__}, on {python} with {_listed(versions)}."


def _counts(cohort: Cohort) -> str:
    recordings = cohort.recordings
    text = f"{_plural(len(recordings), 'recording')} ({recordings['duration_s'].sum() / 60:,.1f} minutes)"
    subjects = recordings["subject"].nunique()
    return f"{text} of {_plural(subjects, 'subject')}" if subjects else text


def _settings(values: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _settings(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value:
            yield f"{prefix}{name} {', '.join(map(str, value))}"
        elif value not in (None, "", []):
            yield f"{prefix}{name} {value}"


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _listed(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last
