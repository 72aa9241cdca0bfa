"""A user's own cohort: a manifest, and perhaps Audacity label files beside the recordings."""

import math
import os
import unicodedata
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from lsdata.datasets.cohort import Cohort, Entry, Event, build_cohort
from lsdata.datasets.label_files import read_audacity_labels
from lsdata.datasets.listing import Listing
from lsdata.errors import InputError, warn
from lsdata.tables import TABLE_SUFFIXES, read_table, to_numbers, to_seconds, typed

_TEXT_COLUMNS = ["subject", "site", "device", "diagnosis", "split"]
_EVENT_COLUMNS = ["label", "start_s", "end_s", "start_ms", "end_ms"]
_LABEL_ENDINGS = (".txt", ".labels.txt", "_labels.txt", "_label.txt")


def find_manifest(listing: Listing) -> Path | None:
    found = [
        path
        for path in listing.others
        if path.parent == listing.folder
        and path.stem.lower() == "manifest"
        and path.suffix.lower() in TABLE_SUFFIXES
    ]
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{listing.folder}: there are both {names}. Keep one, or name the file to use.")
    return found[0] if found else None


def load(manifest: Path, listing: Listing) -> Cohort:
    table = read_table(manifest, required=["path"], optional=[*_TEXT_COLUMNS, *_EVENT_COLUMNS])
    if "subject" not in table:
        raise InputError(
            f"{manifest}: no 'subject' column, so one person's recordings could land on both sides of a "
            "split. Add it; if each file is a different person, copy the file names into it."
        )
    for column in ("path", "subject"):
        if blank := list(table.index[table[column] == ""]):
            raise InputError(f"{manifest}, line {blank[0]}: the {column} is empty. Fill it in.")
    paths = _locate(table["path"], listing, manifest)
    values = _other_columns(table)
    # A user's column that changes within a recording describes its events.
    per_event = [name for name in values if values[name].groupby(paths).nunique().max() > 1]
    for name in set(per_event) & set(_TEXT_COLUMNS):
        first = values[name].groupby(paths).transform("first")
        line = values.index[values[name].notna() & (values[name] != first)][0]
        raise InputError(
            f"{manifest}, line {line}: {table['path'][line]} has a different {name} on an earlier line. "
            f"Give each recording one {name}."
        )
    # `duration_s` is lsdata's name for a recording's length.
    events = _events(table, values[per_event].rename(columns={"duration_s": "manifest_duration_s"}), manifest)
    untimed = paths.loc[[line for line, event in events.items() if math.isnan(event.end_s)]]
    if len(repeats := untimed.index[untimed.duplicated()]):
        warn(
            f"{manifest}, line {repeats[0]}: {table['path'][repeats[0]]} has several labels without times, "
            "so each covers the whole recording. If they are events, name their columns start_s and end_s."
        )
    columns = values.drop(columns=per_event).groupby(paths, sort=False).first().to_dict("index")
    lines = paths.groupby(paths).groups
    label_files = label_files_by_name(listing.others)
    entries, tables = [], [manifest]
    for path, own_columns in columns.items():
        own = [events[line] for line in lines[path] if line in events]
        if label_file := label_file_of(Path(path), label_files):
            tables.append(label_file)
            own = _merge(own, read_audacity_labels(label_file), own_columns)
        entries.append(Entry(Path(path), own_columns, own))
    return build_cohort(entries, "manifest", listing.folder, tables)


def label_files_by_name(paths: list[Path]) -> dict[str, Path]:
    return {_key(str(path)): path for path in paths if path.suffix.lower() == ".txt"}


def label_file_of(audio: Path, label_files: dict[str, Path]) -> Path | None:
    names = (_key(f"{audio.with_suffix('')}{ending}") for ending in _LABEL_ENDINGS)
    return next((label_files[name] for name in names if name in label_files), None)


def _merge(listed: list[Event], marked: list[Event], columns: dict[str, Any]) -> list[Event]:
    """Marked events are finer than a label for the whole recording, which becomes a column."""
    whole = [event for event in listed if event.start_s == 0 and math.isnan(event.end_s)]
    if whole and marked:
        columns["record_label"] = whole[0].original_label
        listed = [event for event in listed if event not in whole]
    known = {event[:3] for event in listed}
    return listed + [event for event in marked if event[:3] not in known]


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _locate(cells: pd.Series, listing: Listing, manifest: Path) -> pd.Series:
    """Each path as written; failing that, the one file that differs from it only as Windows allows."""
    by_stem: dict[str, list[Path]] = {}
    for path in listing.audio:
        by_stem.setdefault(_key(path.stem), []).append(path)

    def locate(cell: str) -> str:
        written = PurePosixPath(cell.replace("\\", "/"))
        path = os.path.normpath(listing.folder / written)
        if os.path.isfile(path):
            return path
        candidates = by_stem.get(_key(written.stem), []) + by_stem.get(_key(written.name), [])
        matches = []
        for candidate in dict.fromkeys(candidates):
            here = "/" + _key(candidate.relative_to(listing.folder).as_posix())
            for there in ("/" + _key(str(written)), "/" + _key(f"{written}{candidate.suffix}")):
                moved = written.is_absolute() or ":" in written.parts[0]
                if here.endswith(there) or (moved and there.endswith(here)):
                    matches.append(str(candidate))
        if len(set(matches)) > 1:
            line = cells.index[cells == cell][0]
            raise InputError(f"{manifest}, line {line}: '{cell}' fits several files. Give its whole path.")
        return matches[0] if matches else path

    return cells.map({cell: locate(cell) for cell in cells.unique()})


def _other_columns(table: pd.DataFrame) -> pd.DataFrame:
    values = pd.DataFrame(index=table.index)
    for name in table.columns.difference(["path", *_EVENT_COLUMNS], sort=False):
        if name in _TEXT_COLUMNS:
            missing = [""] if name == "subject" else ["", "na", "n/a", "#n/a", "nan"]
            values[name] = table[name].where(~table[name].str.casefold().isin(missing))
        else:
            # These two names are lsdata's own.
            values[f"manifest_{name}" if name in ("recording", "original_label") else name] = typed(
                table, name
            )
    if "split" in values:
        values["split"] = values["split"].map(lambda text: text.lower(), na_action="ignore")
    spellings = table["subject"].drop_duplicates()
    alike = spellings[spellings.str.casefold().str.lstrip("0").duplicated(keep=False)]
    if len(alike):
        warn(
            f"{table.attrs['source']}, line {alike.index[-1]}: subjects {', '.join(alike[:4])} differ only "
            "in case or leading zeros, and are kept apart. If they are one person, spell them alike."
        )
    return values


def _times(table: pd.DataFrame, name: str) -> pd.Series:
    if f"{name}_s" in table:
        return to_seconds(table, f"{name}_s")
    if f"{name}_ms" in table:
        return to_numbers(table, f"{name}_ms") / 1000
    return pd.Series(math.nan, index=table.index)


def _events(table: pd.DataFrame, columns: pd.DataFrame, manifest: Path) -> dict[int, Event]:
    labels = table["label"] if "label" in table else pd.Series("", index=table.index)
    own = columns.to_dict("index")
    events = {}
    for line, label, start_s, end_s in zip(
        table.index, labels, _times(table, "start"), _times(table, "end"), strict=True
    ):
        if math.isnan(start_s) != math.isnan(end_s):
            raise InputError(f"{manifest}, line {line}: give both start_s and end_s, or neither.")
        if end_s < start_s:
            raise InputError(f"{manifest}, line {line}: the event ends before it starts. Correct the times.")
        if label or not math.isnan(start_s):
            start_s = 0.0 if math.isnan(start_s) else start_s
            events[line] = Event(start_s, end_s, label or "unlabelled", columns=own.get(line, {}))
    return events
