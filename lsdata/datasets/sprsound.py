"""SPRSound: children's lung sounds with labelled events (Zhang et al., IEEE TBioCAS 2022).

Terms: see the licence file of your copy; both GPL-3 and CC BY 4.0 are reported.
"""

import json
import re
from pathlib import Path
from typing import Any

from lsdata.datasets.cohort import Cohort, Entry, Event, build_cohort
from lsdata.datasets.listing import Listing
from lsdata.errors import InputError
from lsdata.tables import read_text

STEM = re.compile(r"(?P<patient>\d*)_(?P<age>\d+\.?\d*)_(?P<sex>[01])_(?P<site>p\d)_(?P<number>\d+)")
LABEL_ENDING = ".json"
_RECORD_CLASSES = {
    "normal": "normal",
    **dict.fromkeys(("cas", "das", "cas & das"), "adventitious"),
    "poor quality": "poor quality",
}


def load(listing: Listing) -> Cohort:
    entries, tables = [], []
    for name, audio, labels in listing.pairs(STEM, LABEL_ENDING):
        columns: dict[str, Any] = {
            # Recordings without a patient number may be one child's, so age and sex keep them together.
            "subject": name["patient"] or f"unknown_{name['age']}_{name['sex']}",
            "site": name["site"],
            "age": float(name["age"]),
            "sex": "male" if name["sex"] == "0" else "female",
            "split": _split(labels or audio, listing.folder),
        }
        events: list[Event] = []
        if labels:
            columns["record_label"], events = _read_labels(labels)
            columns["record_class"] = _RECORD_CLASSES.get(str(columns["record_label"]).casefold())
            tables.append(labels)
        entries.append(Entry(audio, columns, events))
    return build_cohort(entries, "sprsound", listing.folder, tables)


def _split(path: Path, folder: Path) -> str:
    """`test` is the inter-subject test set; `intra_test` holds children who are also in training."""
    for part in reversed(path.parent.relative_to(folder.parent).parts):
        for prefix, split in (
            ("intra", "intra_test"),
            ("inter", "test"),
            ("test", "test"),
            ("train", "train"),
        ):
            if re.match(rf"{prefix}(\d*_|\d*$)", part.lower()):
                return split
    return "train"


def _read_labels(path: Path) -> tuple[str | None, list[Event]]:
    text = read_text(path)
    try:
        labels = json.loads(text)
        events = [
            Event(float(event["start"]) / 1000, float(event["end"]) / 1000, str(event["type"]))
            for event in labels.get("event_annotation") or []
        ]
        return labels.get("record_annotation", labels.get("recording_annotation")), events
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not an SPRSound label file ({error!r}). Download it again.") from None
