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


def challenge_note(corpus: str, task: str, classes: Sequence[str], level: str = "event") -> str:
    """A sentence for a challenge score that cannot be set beside published ones; else nothing.

    >>> challenge_note("icbhi", "sound", ["normal", "crackle", "wheeze", "both"])
    ''
    """
    if task.startswith("record_") and level == "event":
        level = "recording"
    formula = "SPRSound" if corpus == "sprsound" else "ICBHI"
    if _DEFINED.get((corpus, task, level)) == len(classes):
        poor = "The challenge score counts recordings of poor quality toward sensitivity, as one more class."
        return poor if level == "recording" else ""
    case = "with these classes" if (corpus, task, level) in _DEFINED else f"on the task '{task}' by {level}"
    if corpus not in ("icbhi", "sprsound"):
        case = "on this cohort"
    return (
        f"The challenge score here only borrows {formula}'s formula: the challenge does not define it {case}."
    )
