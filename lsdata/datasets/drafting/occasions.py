"""Which of a patient's rows or columns in a sheet are about one recording: those of its site or visit."""

import re

import pandas as pd

from lsdata.datasets.drafting.keys import Key, Recordings
from lsdata.datasets.drafting.words import kind_of
from lsdata.datasets.options import Options
from lsdata.tables.read import means

_OCCASION = re.compile("visit|session|take|day|date|record|site|position|location|point")
# REDCap adds this to the name of a visit.
_ARM = re.compile(r"_arm_\d+$")


def is_grouped(table: pd.DataFrame, key: Key) -> bool:
    """Whether a patient's id stands only on the first of their rows, one for each site or visit."""
    blank = table[table[key.column] == ""]
    has_occasions = any(blank[name].all() for name in table if _OCCASION.match(name))
    return not key.by_file and 3 * len(blank) >= len(table) and has_occasions


def narrowed(table: pd.DataFrame, key: Key, recordings: Recordings) -> dict[str, list[int]]:
    """Of several rows, those whose site or visit is in the path; for a file's name, whose folder is."""
    lines = key.lines
    shared = pd.Series({path: own[0] for path, own in lines.items()}).duplicated(keep=False)
    for name in table.columns.drop(key.column):
        cells = table[name].str.replace(_ARM, "", regex=True).to_dict()
        crowded = [path for path, own in lines.items() if len({cells[line] for line in own}) > 1]
        fitting = {
            path: [
                line for line in lines[path] if recordings.holds(path, cells[line], in_folders=key.by_file)
            ]
            for path in crowded
            if shared[path] or not key.by_file
        }
        # A score of 1 would fit any first take.
        is_key = bool(_OCCASION.match(name)) or means(name, "subject")
        is_key = is_key or not table[name].str.fullmatch(r"[\d.,]*").all()
        if is_key and 2 * sum(map(bool, fitting.values())) > len(fitting):
            lines = lines | {path: own for path, own in fitting.items() if own}
    return lines


def is_elsewhere(sites: pd.Series, recordings: Recordings) -> list[bool]:
    """For each path and its row's site, whether the path names another of the sheet's sites instead."""
    known = sites.unique()
    return [
        bool(site) and not recordings.holds(path, site) and any(recordings.holds(path, own) for own in known)
        for path, site in sites.items()
    ]


def site_columns(
    table: pd.DataFrame, lines: dict[str, list[int]], recordings: Recordings, options: Options
) -> dict[str, str]:
    """Where the labels stand in a column for each site or visit, the column for each path."""
    names = [name for name in table if kind_of(name, options) in ("site", "visit")]
    words = table[names].stack()
    words = words[words != ""]
    is_labels = len(names) > 1 and 2 * sum(kind_of(word, options) == "label" for word in words) > len(words)
    fitting = {path: [name for name in names if recordings.holds(path, name)] for path in lines if is_labels}
    return {path: max(own, key=len) for path, own in fitting.items() if own}
