"""Which challenge scores are a challenge's own, and which only borrow its formula."""

from collections.abc import Sequence

# (corpus, task, level): the number of classes that the challenge has there.
_DEFINED = {
    ("icbhi", "sound", "event"): 4,
    ("sprsound", "adventitious", "event"): 2,
    ("sprsound", "label", "event"): 7,
    ("sprsound", "record_class", "recording"): 3,
    ("sprsound", "record_label", "recording"): 5,
}


def is_challenge(corpus: str, task: str, classes: Sequence[str], level: str = "event") -> bool:
    """Whether the corpus's challenge defines a score for this task."""
    return _DEFINED.get((corpus, task, _level(task, level))) == len(classes)


def _level(task: str, level: str) -> str:
    return "recording" if task.startswith("record_") and level == "event" else level


def challenge_note(corpus: str, task: str, classes: Sequence[str], level: str = "event") -> str:
    """A sentence for a challenge score that cannot be set beside published ones; else nothing.

    >>> challenge_note("icbhi", "sound", ["normal", "crackle", "wheeze", "both"])
    ''
    """
    level = _level(task, level)
    formula = "SPRSound" if corpus == "sprsound" else "ICBHI"
    if is_challenge(corpus, task, classes, level):
        poor = "The challenge score counts recordings of poor quality toward sensitivity, as one more class."
        return poor if level == "recording" else ""
    case = "with these classes" if (corpus, task, level) in _DEFINED else f"on the task '{task}' by {level}"
    if corpus not in ("icbhi", "sprsound"):
        case = "on this cohort"
    return (
        f"The challenge score here only borrows {formula}'s formula: the challenge does not define it {case}."
    )
