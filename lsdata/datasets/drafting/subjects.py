"""Which part of the paths says whose recording it is.

Joining two people costs a little power; parting one person leaks. So the wider grouping wins a doubt, and
a number that only counts files is never taken.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

import pandas as pd

from lsdata.datasets import icbhi, kauh, sprsound
from lsdata.datasets.drafting.parts import NAME, UNKNOWN, Clue, source_of
from lsdata.datasets.drafting.words import atoms

MOST_CLASSES = 12
# With more folders than this and nothing else to go on, they are people rather than classes.
_FEW = 6
_MOST_POINTS = 20
_PEOPLE = ("person", "initial")
_NAMED_AS = {"ICBHI": icbhi.STEM, "SPRSound": sprsound.STEM, "KAUH": kauh.STEM}


@dataclass(eq=False)
class Slot:
    """The same unexplained part of most paths."""

    parts: pd.DataFrame

    @cached_property
    def values(self) -> pd.Series:
        return self.parts.set_index("path")["text"]

    @cached_property
    def keys(self) -> pd.Series:
        return self.values.map(subject_key)

    @cached_property
    def kinds(self) -> int:
        return int(self.keys.nunique())

    @cached_property
    def kind(self) -> str:
        return str(self.parts["kind"].iloc[0])

    @cached_property
    def is_folder(self) -> bool:
        return bool(self.parts["level"].iloc[0] < NAME)

    @cached_property
    def counts_recordings(self) -> bool:
        return self.kind == "serial" and bool(_numbers(self).min() <= 100)

    @cached_property
    def clue(self) -> Clue:
        return Clue(self.values, source_of(self.parts))


def subject_key(text: str) -> str:
    """The same for P01, p-1, Patient 1, and P01b, its second recording."""
    key = " ".join(atoms(re.sub(r"(?<=\d)[a-z]$", "", text)))
    return re.sub(r"^(patient|pat|pt) ", "p ", re.sub(r"^(subject|subj|sub) ", "s ", key))


def as_corpus(paths: list[str]) -> dict[str, Clue]:
    """What the names hold where most begin as a public corpus's do, as its cut cycles' names do."""
    for corpus, stem in _NAMED_AS.items():
        matches = {path: match for path in paths if (match := stem.match(PurePosixPath(path).stem))}
        if 2 * len(matches) > len(paths):
            fields = pd.DataFrame({path: match.groupdict() for path, match in matches.items()}).T
            fields = fields.rename(columns={"patient": "subject"}).filter(["subject", "site", "device"])
            source = f"the file names, which are {corpus}'s"
            return {role: Clue(fields[role][fields[role] != ""], source) for role in fields}
    return {}


def open_slots(parts: pd.DataFrame, count: int) -> list[Slot]:
    """The parts without a role that vary and that most of `count` paths have, from left to right."""
    free = parts[parts["kind"].isin([*UNKNOWN, "serial", "person", "initial"])]
    is_person = free["kind"].isin(["person", "initial"])
    # A folder's depth may vary, so slots are counted among their like.
    like = [free["level"] == NAME, free["kind"].replace({"code": "word"}).where(~is_person, "person")]
    nth = free.groupby([free["path"], *like]).cumcount()
    slots = [Slot(own) for _, own in free.groupby([*like, nth])]
    slots = [slot for slot in slots if 2 * len(slot.parts) > count]
    slots = [slot for slot in slots if slot.kinds > 1 or slot.kind in ("person", "initial")]
    return sorted(slots, key=lambda slot: (slot.parts["level"].mean(), slot.parts["place"].mean()))


def find_subject(slots: list[Slot], *, has_labels: bool, labels: pd.Series | None = None) -> Slot | None:
    """`labels` has each path's class, if known. Without any, a level of a few folders is likely the class."""
    folders = [slot for slot in slots if slot.is_folder and slot.kinds <= _FEW and _may_be_classes(slot)]
    folders = [slot for slot in folders if slot.kind not in _PEOPLE]
    classes = min(folders, key=lambda slot: slot.kinds) if folders and not has_labels else None
    labels = classes.keys if classes else labels
    groups = [slot for slot in slots if slot is not classes and _groups_recordings(slot)]
    places = [slot for slot in slots if any(_is_place_of(slot, other, labels) for other in groups)]
    people = [slot for slot in slots if slot.kind in _PEOPLE and slot not in places]
    if people := [slot for slot in people if not _is_position(slot, slots)]:
        return min(people, key=lambda slot: (slot.kind != "person", _initial(slot) == "s", -slot.kinds))
    slots = [slot for slot in slots if slot.kind not in _PEOPLE]
    if classes and len(slots) > 1:
        slots.remove(classes)
    best = None
    for slot in filter(_groups_recordings, slots):
        is_class = slot is not classes and slot.kind != "id" and labels is not None
        if slot in places or (is_class and not slot.is_folder and same_groups(slot.keys, labels)):
            continue
        if best is None or _is_finer(slot, best):
            best = slot
    return best or next(filter(_names_one_each, slots), None)


def same_groups(first: pd.Series, second: pd.Series) -> bool:
    return is_within(first, second) and is_within(second, first)


def is_within(first: pd.Series, second: pd.Series) -> bool:
    """Whether each group of the first lies in one group of the second, where both have values."""
    pairs = pd.concat([first, second], axis=1, ignore_index=True).dropna().drop_duplicates()
    return len(pairs) > 0 and pairs[0].is_unique


def _is_place_of(slot: Slot, other: Slot, labels: pd.Series | None) -> bool:
    """Whether it numbers the points on the chest, 1, 2, 3, of each of the people in the other."""
    numbers = _numbers(slot)
    if slot is other or slot.kind == "person" or other.kinds < 4 or other.kind == "serial":
        return False
    if not (numbers.min() <= 1 and numbers.max() <= _MOST_POINTS):
        return False
    if slot.keys.groupby(other.keys).nunique().median() <= slot.kinds / 2:
        return False
    # A person mostly keeps one class, and a point on the chest never does.
    if labels is not None and labels.nunique() > 1:
        kept = [labels.groupby(own.keys).nunique().eq(1).mean() for own in (slot, other)]
        if abs(kept[0] - kept[1]) > 0.5:
            return bool(kept[1] > kept[0])
    is_names = other.kind == "word" and other.is_folder and other.kinds > max(_FEW, slot.kinds)
    return is_names or (other.kind == "id" and other.kinds > slot.kinds and _numbers(other).min() > 100)


def _initial(slot: Slot) -> str:
    return str(slot.values.str[0].str.casefold().mode()[0])


def _may_be_classes(slot: Slot) -> bool:
    return slot.kind != "id" or (slot.kinds <= 4 and "0" in set(slot.keys.str.split().str[-1]))


def _is_position(slot: Slot, slots: list[Slot]) -> bool:
    """p1 to p4 after each of several ids are places on the chest, and s1 and s2 are sessions."""
    if slot.kind != "initial" or not slot.values.str.fullmatch(r"\w\W?\d").all():
        return False
    earlier = slots[: slots.index(slot)]
    ids = (other for other in earlier if other.kind in ("id", "person", "initial") and other.kinds > 2)
    return any((other.keys.groupby(slot.keys).nunique() > other.kinds / 2).any() for other in ids)


def _numbers(slot: Slot) -> pd.Series:
    return slot.keys.str.extract(r"(\d{1,15})$")[0].astype(float)


def _restarts(slot: Slot) -> bool:
    """Whether it counts from the start under whatever stands before it, as in normal/1 and crackle/1."""
    firsts = _numbers(slot).groupby(slot.parts["before"].to_numpy()).min()
    return bool((firsts <= 1).sum() > max(len(firsts) / 2, 1))


def _groups_recordings(slot: Slot) -> bool:
    if slot.kind in ("word", "code"):
        is_repeated = slot.keys.duplicated(keep=False).mean() > 0.5
        return slot.kinds > 2 and (slot.is_folder or is_repeated)
    if slot.is_folder:
        return not _restarts(slot) or len(slot.parts) > slot.parts[["before", "text"]].value_counts().size
    places = pd.DataFrame({"before": slot.parts["before"].to_numpy(), "key": slot.keys.to_numpy()})
    repeats = places.duplicated(keep=False)
    if not _restarts(slot):
        repeats = places["key"].duplicated(keep=False)
    return bool(repeats.mean() > 0.2)


def _is_finer(later: Slot, earlier: Slot) -> bool:
    """Whether the earlier is a centre, a group or a day, and the later tells its people apart."""
    is_wide = earlier.kinds < 4 or (earlier.kind == "word" and later.kind == "id" and earlier.kinds <= _FEW)
    is_day = earlier.values.str.fullmatch(r"[12]\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])").all()
    is_finer = (is_wide and later.kinds > earlier.kinds) or (is_day and later.kinds > 3)
    return bool(is_finer) and later.kind != "serial" and not _restarts(later)


def _names_one_each(slot: Slot) -> bool:
    """An id that never repeats is taken only if it has the look of one: X017, or 4711 at a name's start."""
    if (
        slot.kind != "id"
        or slot.is_folder
        or _restarts(slot)
        or not slot.parts["before"].str.endswith("/").all()
    ):
        return False
    if slot.values.str.match(r"\d").any():
        has_more = slot.parts["path"].map(lambda path: PurePosixPath(path).stem) != slot.parts["text"]
        return bool(has_more.all() and _numbers(slot).min() > 100)
    return not slot.values.str.match(r"(?i)([rf]|img|dsc|[a-z]{5,})-?\d").any()


def one_spelling(subjects: pd.Series) -> pd.Series:
    """Each subject as it is most often written."""
    plain = subjects.str.replace(r"(?<=\d)[a-z]$", "", regex=True)
    keys = plain.map(subject_key)
    # Among P01 and P02, a bare 03 is P03.
    if len(prefixes := set(keys.str.extract(r"^(\D+ )\d+$")[0].dropna())) == 1:
        keys = keys.mask(keys.str.isdigit(), prefixes.pop() + keys)
    return keys.map(plain.groupby(keys).agg(lambda names: Counter(names).most_common(1)[0][0]))
