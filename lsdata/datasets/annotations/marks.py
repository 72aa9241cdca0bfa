"""What the readers of annotations share."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from lsdata.datasets.account import Fate
from lsdata.datasets.cohort import Event
from lsdata.datasets.options import Options
from lsdata.datasets.vocabulary import LABELS, SOUNDS, UNLABELLED, label_key

_YES = {"1", "1.0", "1,0", "true", "yes", "y", "x", "present", "+"}
_NO = {"0", "0.0", "0,0", "false", "no", "n", "absent", "-", "none"}
_FLAG = re.compile(r"(?:has_|is_)?(crackle|wheez)(?:s|e|es|ing)?(?:_(?:present|flag|label|0_1|y_n|yes_no))?")


class Labels(NamedTuple):
    """A file's events, by the name that it gives their recording: "" where it names none."""

    format: str
    events: Mapping[str, list[Event]]
    columns: Mapping[str, Fate] = {}
    doubts: tuple[str, ...] = ()


def tier_event(start_s: float, end_s: float, tier: str, text: str, options: Options) -> Event:
    """On a tier named for a sound, a mark such as "x" or "fine" means that sound."""
    sound = options.label(tier)
    if sound not in LABELS or options.label(text) in LABELS:
        return Event(start_s, end_s, text or UNLABELLED)
    if label_key(text) in _NO or re.match(r"(no|not)\b", label_key(text)):
        return Event(start_s, end_s, f"no {tier}")
    return Event(start_s, end_s, tier if label_key(text) in {"", *_YES} else text, sound)


def flag_labels(table: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each row's label from yes-or-no columns for crackles and wheezes, "" if unknown; and those columns."""
    flags, names = {}, []
    for name in table:
        if match := _FLAG.fullmatch(name):
            cells = table[name].map(label_key)
            if not cells.isin({*_YES, *_NO, "", "na", "n/a", "nan", "?"}).all() or (cells == "").all():
                continue
            # In a column of ticks, a blank means no.
            no = cells.isin(_NO) if cells.isin(_NO).any() else cells == ""
            flags[match[1]] = cells.isin(_YES).astype(float).where(cells.isin(_YES) | no)
            names.append(name)
    if not flags:
        return pd.Series("", index=table.index), []
    codes = pd.Series(flags.get("crackle", 0) + 2 * flags.get("wheez", 0))
    return codes.map(dict(enumerate(SOUNDS))).fillna(""), names


def holds_labels(cells: pd.Series, options: Options) -> bool:
    """Whether nearly all of a column is in the vocabulary, and not all of it is `normal` or `both`."""
    labels = cells[cells != ""].map(options.label)
    return labels.isin(LABELS).mean() >= 0.8 and labels.isin(set(LABELS) - {"normal", "both"}).any()


def together(words: list[str], options: Options) -> list[str]:
    """Several labels on one span, with crackles and wheezes as one."""
    sounds = {options.label(word): word for word in words}
    if not {"crackle", "wheeze"} <= set(sounds):
        return words
    return ["both", *(word for word in words if options.label(word) not in ("crackle", "wheeze", "both"))]
