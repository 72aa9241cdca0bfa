"""The parts of every recording's path, with the roles that their words and their neighbours give them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import takewhile
from pathlib import PurePosixPath
from typing import NamedTuple

import pandas as pd

from lsdata.datasets.drafting.words import SPLIT_ENDING, SPLITS, Word, kind_of, split_name, unknown_kind
from lsdata.datasets.options import Options

# The `level` of a file's own name. Folders count from 0.
NAME = 1000
UNKNOWN = ("id", "word", "code")
_ROLES = ("label", "phase", "site", "split", "device", "diagnosis", "visit")
_OCCASIONS = ("filler", "visit", "site")
_MOST_NEW_WORDS, _FEWEST_NAMES = 12, 4


class Clue(NamedTuple):
    """A value for some recordings, by their paths; and where it was found."""

    values: pd.Series
    source: str


def path_parts(paths: Sequence[str], options: Options) -> pd.DataFrame:
    """A row for each part: `path`, `level`, `place` in that level, `text`, `kind`, and what is `before`."""
    of_folder = cache(lambda name: _folder_words(name, options))
    rows = []
    for path in paths:
        *folders, _ = PurePosixPath(path).parts
        levels = [(level, name, of_folder(name)) for level, name in enumerate(folders)]
        levels.append((NAME, stem := PurePosixPath(path).stem, split_name(stem, options)))
        for level, name, words in levels:
            above = "/".join(folders[:level])
            for place, word in enumerate(words):
                rows.append((path, level, place, word.text, word.kind, f"{above}/{name[: word.start]}"))
    parts = pd.DataFrame(rows, columns=["path", "level", "place", "text", "kind", "before"])
    for _, slot in parts.groupby(["level", "place"]):
        parts.loc[slot.index, "kind"] = _by_neighbours(slot, parts)
        if (names := _numbered_names(parts.loc[slot.index])) is not None:
            parts.loc[names.index, ["text", "kind"]] = pd.DataFrame({"text": names, "kind": "word"})
    return parts


def _folder_words(name: str, options: Options) -> list[Word]:
    """A folder is one part, unless all its words are known: `mild wheeze` is a class of its own."""
    if kind := kind_of(name, options):
        return [Word(name, kind)]
    words = split_name(name, options)
    kinds = {word.kind for word in words}
    is_person = kinds & {"person", "initial"} or ("id" in kinds and kinds & set(_ROLES))
    if is_person or not (kinds & {"word", "code"} or kinds == {"id"}):
        return words
    # One person's folders may differ by a date, a visit or a side.
    occasion = list(takewhile(lambda word: word.kind in _OCCASIONS, reversed(words)))[::-1]
    lead = list(takewhile(lambda word: word.kind == "filler" and word.text[0].isdigit(), words))
    own = words[len(lead) : len(words) - len(occasion)]
    text = unicodedata.normalize("NFKC", name)[own[0].start : own[-1].start + len(own[-1].text)]
    text = text if lead or occasion else name
    return [*lead, Word(text, "id" if kinds == {"id"} else unknown_kind(text), own[0].start), *occasion]


def _numbered_names(slot: pd.DataFrame) -> pd.Series | None:
    """Adams1, Adams2, Baker1: several names, each with its few takes."""
    texts = slot["text"][slot["kind"].isin(UNKNOWN)]
    names = texts.str.extract(r"^([^\W\d_]{3,}(?:[\W_]+[^\W\d_]+)*|[^\x00-\x7f]{2})[\W_]*(?:\d\W*)?$")[0]
    is_numbered = (names != texts).any() and names.notna().all()
    return names if is_numbered and names.str.casefold().nunique() >= _FEWEST_NAMES else None


def _by_neighbours(slot: pd.DataFrame, parts: pd.DataFrame) -> pd.Series:
    """What stands in one place has one role: `squawk` beside `normal` is a label, a lone `AL` no site."""
    kinds, is_name = slot["kind"].copy(), slot["level"].iloc[0] == NAME
    shares = kinds.replace({"initial": "person"}).value_counts(normalize=True)
    is_healthy = (kinds == "label") & slot["text"].str.casefold().isin(["healthy", "normal"])
    if "diagnosis" in shares and is_healthy.sum() == (kinds == "label").sum():
        kinds[is_healthy] = "diagnosis"
        shares = kinds.value_counts(normalize=True)
    if "pre" in set(texts := slot["text"].str.casefold()):
        kinds[texts == "post"] = "visit"
    if not is_name and "train" in set(texts[kinds == "split"].map(plain_split)):
        others = (kinds == "word") & ~slot["path"].isin(parts["path"][parts["kind"] == "split"])
        kinds[others & (texts[others].nunique() <= 2)] = "split"
    unknown = kinds.isin(UNKNOWN)
    for kind in ("site", "initial"):
        is_short = (kinds == kind) & (slot["text"].str.len() < 4 if kind == "site" else True)
        if is_short.any() and is_short.sum() < 0.4 * unknown.sum():
            kinds[is_short] = slot["text"][is_short].map(unknown_kind)
    unknown = kinds.isin(UNKNOWN)
    for role in ("label", "diagnosis", "phase", "site", "device", "person"):
        if role not in shares or (is_name and shares[role] < 0.3):
            continue
        own = ("person", "initial") if role == "person" else (role,)
        lacking = unknown & ~slot["path"].isin(parts["path"][parts["kind"].isin(own)])
        if role == "person" and kinds.isin(own).any():
            kinds[lacking & ((kinds == "id") | (not is_name))] = kinds[kinds.isin(own)].mode()[0]
        elif (kinds == role).any() and slot["text"][lacking].nunique() <= _MOST_NEW_WORDS:
            kinds[lacking & ((kinds == "word") | (role == "site" and shares[role] > 0.5))] = role
        unknown = kinds.isin(UNKNOWN)
    return kinds


def source_of(parts: pd.DataFrame) -> str:
    """Where these parts stand, in words."""
    places = []
    if (parts["level"] < NAME).any():
        places.append("the folders")
    if (in_names := parts["place"][parts["level"] == NAME]).size:
        is_fixed = in_names.nunique() == 1
        places.append(f"part {in_names.iloc[0] + 1} of the file names" if is_fixed else "the file names")
    return " and ".join(places)


def known_clues(parts: pd.DataFrame, count: int) -> dict[str, list[Clue]]:
    """For each role, what the folders say and then what the file names say, of `count` recordings."""
    clues: dict[str, list[Clue]] = {}
    for role in _ROLES:
        own = parts[parts["kind"] == role]
        for found in (own[own["level"] < NAME], own[own["level"] == NAME]):
            if found.empty:
                continue
            # Of nested classes the inner is the finer, as in abnormal/wheeze. A site's parts add up.
            texts = found.drop_duplicates(["path", "text"]).groupby("path", sort=False)["text"]
            values = texts.agg(" ".join) if role == "site" else texts.last()
            # One `test.wav` makes no split, and a word in every name tells nothing apart.
            is_chance = role in ("split", "phase", "device", "visit") and values.str.casefold().nunique() < 2
            is_rare = len(values) < (0.1 if role == "label" else 0.3) * count
            if found["level"].iloc[0] < NAME or not (is_chance or is_rare):
                clues.setdefault(role, []).append(Clue(values, source_of(found)))
    return clues


def plain_split(word: str) -> str:
    """
    >>> plain_split("Training set"), plain_split("Test2023"), plain_split("val")
    ('train', 'test_2023', 'val')
    """
    words = " ".join(re.findall(r"[^\W_]+", word.casefold()))
    for split, spellings in SPLITS.items():
        if match := re.fullmatch(rf"({spellings}){SPLIT_ENDING} ?(?P<year>\d{{4}})?", words):
            return f"test_{match['year']}" if split == "test" and match["year"] else split
    return word.casefold()
