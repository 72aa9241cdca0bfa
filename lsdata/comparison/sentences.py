"""A difference between two arms, in words that claim no more than its evidence."""

import math
from typing import Any

from lsdata.metrics.classification import METRIC_NAMES
from lsdata.metrics.intervals import ALPHA, fewest_subjects, subjects_to_find

_PHRASES = {
    "better": "is better than",
    "worse": "is worse than",
    "no detectable difference": "shows no detectable difference from",
}
# The difference that advice on a larger cohort aims to find.
_WORTH_FINDING = 0.05


def alone(row: Any) -> str:
    """'has AUC ...', from a row of `ArmScores.scores`."""
    interval = f"95% interval {row.ci_low:.3f} to {row.ci_high:.3f}"
    if math.isnan(row.ci_low):
        interval = "no interval, which takes two subjects or more"
    return f"has {METRIC_NAMES[row.metric]} {row.score:.3f} ({interval})"


def against(row: Any, reference: str, tests: int) -> str:
    """'is better than raw: ...', from a row with a difference and its verdict."""
    finding = (
        f"{_PHRASES[row.verdict]} {reference}: {METRIC_NAMES[row.metric]} {row.score:.3f} against "
        f"{row.score - row.delta:.3f}, a difference of {row.delta:+.3f}"
    )
    if not row.conclusive:
        return finding
    corrected = f"; Holm's p {row.p_adjusted:.3f}" if tests > 1 else ""
    return f"{finding} (95% interval {row.delta_ci_low:+.3f} to {row.delta_ci_high:+.3f}{corrected})"


def caveat(row: Any, subjects: int, tests: int) -> str:
    """What a row without a verdict leaves open, and what would settle it. It starts with a space."""
    if not row.conclusive:
        return (
            " The evidence cannot carry a verdict, and a difference of any size could have been missed: "
            f"{_lack(subjects, tests)}."
        )
    if row.verdict != "no detectable difference":
        return ""
    reach = {"loss": -row.delta_ci_low, "gain": row.delta_ci_high}
    missed = " or ".join(f"a {name} of up to {size:.3f}" for name, size in reach.items() if size > 0)
    if not missed:
        unseen = 1 - ALPHA ** (1 / subjects)
        return (
            " The two score alike on every subject. "
            f"A difference in up to {unseen:.0%} of new ones could have been missed."
        )
    text = f" {missed.capitalize()} could have been missed."
    if row.detectable <= _WORTH_FINDING:
        return text
    if row.training_share > 0.5:
        return f"{text} Most of that is variation between trainings, which more --seeds would narrow."
    needed = _rounded(
        max(subjects_to_find(_WORTH_FINDING, row.standard_error, subjects, tests), subjects + 1)
    )
    return (
        f"{text} Finding one of {_WORTH_FINDING} would take about {needed:,} tested subjects, not {subjects}."
    )


def _lack(subjects: int, tests: int) -> str:
    fewest = fewest_subjects(tests)
    if subjects >= fewest:
        return "too few subjects have the rarer class. It takes two of each class at the very least"
    several = f" for {tests} comparisons" if fewest > fewest_subjects(1) else ""
    return (
        f"too few subjects were tested ({subjects}). It takes {fewest} at the very least{several}, "
        "and a few dozen for any but a gross difference"
    )


def _rounded(count: float) -> int:
    """Up, to two figures at most."""
    step = 10 ** max(int(math.log10(count)) - 1, 1)
    return math.ceil(count / step) * step
