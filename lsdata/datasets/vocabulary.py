"""One vocabulary for the labels of every corpus."""

import re
import unicodedata
from functools import lru_cache

SOUNDS = ("normal", "crackle", "wheeze", "both")
PHASES = ("inspiration", "expiration")
UNLABELLED = "unlabelled"
# HF_Lung's: D is for a discontinuous sound.
LETTERS = {"I": "inspiration", "E": "expiration", "D": "crackle"}

_WORDS = {
    "normal": r"normal|vesicular|healthy",
    "crackle": r"((fine|medium|coarse) )?(crackles?|crepitations?|creps?|rales?)( (fine|medium|coarse))?",
    # Rhonchi and stridor are continuous sounds too; ICBHI's labels do not tell them apart.
    "wheeze": r"wheezes?|wheezing|rhonchi|rhonchus|stridor",
    "both": r"both|wheezes? (and )?crackles?|crackles? (and )?wheezes?",
    "inspiration": r"inspiration|inspiratory|insp|inhale|inhalation",
    "expiration": r"expiration|expiratory|exp|exhale|exhalation",
    "artifact": r"art[ie]facts?",
}
LABELS = tuple(_WORDS)


def label_key(label: str) -> str:
    """A label without the differences that typing makes: case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


@lru_cache(maxsize=4096)
def to_vocabulary(label: str) -> str:
    """The vocabulary's word for a label. A label that has none is kept as it is.

    >>> [to_vocabulary(label) for label in ("Fine Crackle", "Wheeze+Crackle", "squawk")]
    ['crackle', 'both', 'squawk']
    """
    words = " ".join(re.findall(r"[^\W_]+", label_key(label)))
    return next((word for word, pattern in _WORDS.items() if re.fullmatch(pattern, words)), label)
