"""ICBHI 2017: labelled breath cycles (Rocha et al., Physiological Measurement 40, 2019).

Terms: free for research.
"""

import re
from pathlib import Path

from lsdata.datasets.cohort import Cohort, Entry, Event, build_cohort
from lsdata.datasets.label_files import timed_rows
from lsdata.datasets.listing import Listing
from lsdata.errors import InputError
from lsdata.tables import read_rows

STEM = re.compile(
    r"(?P<take>(?P<patient>\d{3})_(?P<index>\d+[a-z]\d+)_(?P<site>[A-Z][a-z])_(?P<mode>[sm]c))_(?P<device>\w+)"
)
LABEL_ENDING = ".txt"
_LABELS = {("0", "0"): "normal", ("1", "0"): "crackle", ("0", "1"): "wheeze", ("1", "1"): "both"}


def load(listing: Listing) -> Cohort:
    split_files = listing.named(re.compile(r".*(train_test|official_split).*\.(txt|csv)", re.IGNORECASE))
    diagnosis_files = listing.named(re.compile(r".*diagnosis.*\.(txt|csv)", re.IGNORECASE))
    # The split file misnames one recording's device, so the device is left out of the key.
    splits = {name.rpartition("_")[0]: split for name, split in _lookup(split_files).items()}
    diagnoses = _lookup(diagnosis_files)
    entries, tables = [], [*split_files, *diagnosis_files]
    for name, audio, labels in listing.pairs(STEM, LABEL_ENDING):
        columns = {"subject": name["patient"], "site": name["site"], "device": name["device"]}
        columns |= {"take": name["index"], "mode": name["mode"]}
        if name["patient"] in diagnoses:
            columns["diagnosis"] = diagnoses[name["patient"]]
        if name["take"] in splits:
            columns["split"] = splits[name["take"]]
        entries.append(Entry(audio, columns, _read_cycles(labels) if labels else []))
        tables += [labels] if labels else []
    return build_cohort(entries, "icbhi", listing.folder, tables)


def _lookup(paths: list[Path]) -> dict[str, str]:
    rows = [
        re.split(r"[\s,]+", " ".join(cells)) for p in paths for _, cells in read_rows(p, spaces_split=True)
    ]
    return {cells[0]: cells[1] for cells in rows if len(cells) > 1}


def _read_cycles(path: Path) -> list[Event]:
    events = []
    for line, start_s, end_s, flags in timed_rows(path):
        label = _LABELS.get((flags[0], flags[1])) if len(flags) == 2 else None
        if label is None:
            raise InputError(
                f"{path}, line {line}: expected 0 or 1 for crackles and for wheezes. Correct it."
            )
        events.append(Event(start_s, end_s, label))
    return events
