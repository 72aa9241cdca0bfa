"""Joining a sheet with a row for each patient, file or event to the recordings."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lsdata.datasets.annotations.headed import time_columns
from lsdata.datasets.annotations.matching import Matcher
from lsdata.datasets.drafting.keys import Key, Recordings, find_key
from lsdata.datasets.drafting.words import kind_of
from lsdata.datasets.ledger import is_own_output
from lsdata.datasets.listing import Listing
from lsdata.datasets.manifest import MISSING, TEXT_COLUMNS
from lsdata.datasets.manifest_events import EVENT_COLUMNS, holds_regions, row_labels
from lsdata.datasets.options import Options
from lsdata.errors import some
from lsdata.tables import TABLE_SUFFIXES, column_name
from lsdata.tables.read import find_header, means, to_table
from lsdata.tables.rows import UNREAD_SUFFIXES, Row

_MOST_IN_FOLDER = 30
_OCCASION = re.compile("visit|session|take|day|date|record|site|position|location|point")


class Sheet(NamedTuple):
    """`columns` has a row for each path that was joined, and `events` one for each event with times.

    `is_export` marks a labelling program's table, whose events are left to the loader.
    """

    name: str
    key: str
    by_file: bool
    is_export: bool
    columns: pd.DataFrame
    events: pd.DataFrame
    headers: dict[str, str]
    unplaced: list[str]

    @property
    def names_subjects(self) -> bool:
        return self.headers.get("subject") == self.key


def sheet_files(listing: Listing) -> list[Path]:
    """The tables that may be about many recordings."""
    matcher, found = Matcher(listing.audio, listing.audio), dict[Path, list[Path]]()
    for path, fate in listing.account.files.items():
        is_table = path.suffix.lower() in (*TABLE_SUFFIXES, *UNREAD_SUFFIXES, ".txt")
        if is_table and fate is None and not is_own_output(path) and not matcher.recordings(path):
            found.setdefault(path.parent, []).append(path)
    return [path for paths in found.values() if len(paths) <= _MOST_IN_FOLDER for path in paths]


def join(rows: list[Row], name: str, recordings: Recordings, options: Options) -> Sheet | None:
    """None if no column fits the recordings."""
    table = _table(rows, name, recordings, options)
    headers = table.attrs["headers"]
    key = find_key(table, recordings, options)
    if key is None:
        return None
    lines = _narrowed(table, key, recordings)
    roles = dict(_roles(table, key))
    is_timed = "start_s" in roles.values() or "start_ms" in roles.values()
    is_export = bool(holds_regions(table)) or "selection" in table
    ids = table[key.column]
    if not key.by_file and "subject" not in roles.values():
        roles[key.column] = "subject"
    table = table.drop(columns=[*holds_regions(table), *[key.column] * key.by_file]).rename(columns=roles)
    if is_export:
        table, is_timed = table.filter(TEXT_COLUMNS), False
    elif (labels := row_labels(table, options, used := dict[str, str](), guess=True)).any():
        table = table.assign(label=labels)
        headers = headers | {"label": " and ".join(headers.get(own, own) for own in used)}
    headers = headers | {role: headers[own] for own, role in roles.items()}
    paths = [path for path, own in lines.items() for _ in own]
    joined = table.loc[[line for own in lines.values() for line in own]].set_axis(paths)
    for role in joined.columns.intersection([*TEXT_COLUMNS[1:], "label"]):
        joined[role] = joined[role].mask(joined[role].str.casefold().isin(MISSING), "")
    kinds = joined.mask(joined == "").groupby(level=0, sort=False).nunique()
    varying = [own for own in joined if kinds[own].max() > 1 or (is_timed and own in EVENT_COLUMNS)]
    of_events = [own for own in varying if own not in TEXT_COLUMNS] if is_timed else []
    columns = joined.mask(joined == "").groupby(level=0, sort=False).first().mask(kinds > 1)
    unplaced = list(_unplaced(name, ids, lines, recordings))
    for own in set(varying) - set(of_events):
        unplaced.append(
            f"{name} has several rows for {some(kinds.index[kinds[own] > 1], 3)}, which differ in "
            f"{headers[own]}. It is left empty there."
        )
    events = joined[of_events] if of_events else pd.DataFrame()
    columns = columns.drop(columns=of_events)
    return Sheet(name, headers[key.column], key.by_file, is_export, columns, events, headers, unplaced)


def _table(rows: list[Row], name: str, recordings: Recordings, options: Options) -> pd.DataFrame:
    top = {column_name(cell) for _, cells in rows[:30] for cell in cells}
    named = {role: cell for role, cell in options.columns.items() if column_name(cell) in top}
    at = find_header(rows, ["path", "subject", *map(column_name, named.values())])
    rows, first = rows[at:], rows[at][1][0]
    is_id = any(map(str.isdigit, first)) and any(recordings.holds(path, first) for path in recordings.levels)
    if is_id or (first and recordings.named(first)):
        rows = [(0, _header_for(rows, options)), *rows]
    # Cells beside the table, and two columns under one header, are no reason to refuse it.
    width = max(len(cells) for _, cells in rows)
    header, seen = [*rows[0][1], *[""] * width][:width], set()
    for place, cell in enumerate(header):
        has_values = place > 0 and any(any(cells[place : place + 1]) for _, cells in rows[1:])
        if column_name(cell) in seen or (has_values and not column_name(cell)):
            header[place] = f"{cell or 'column'} {place + 1}"
        seen |= {column_name(header[place])} - {""}
    return to_table([(rows[0][0], header), *rows[1:]], name, named=named, header_first=True)


def _header_for(rows: list[Row], options: Options) -> list[str]:
    """For a sheet without one, by the words in each column."""
    header = ["id"]
    for place in range(1, max(len(cells) for _, cells in rows)):
        kinds = {kind_of(cells[place], options) for _, cells in rows[:200] if place < len(cells)}
        roles = (role for role in ("diagnosis", "label", "split") if role in kinds and role not in header)
        header.append(next(roles, f"column {place + 1}"))
    return header


def _roles(table: pd.DataFrame, key: Key) -> Iterator[tuple[str, str]]:
    """New names: for the columns that lsdata knows, and for those that it would mistake."""
    names = [name for name in table if name != key.column or not key.by_file]
    for role in ("path", *TEXT_COLUMNS, "label"):
        found = sorted((name for name in names if means(name, role)), key=lambda name: name != role)
        if found and role != "path":
            yield found.pop(0), role
        yield from ((name, f"sheet_{name}") for name in found)
    times = time_columns(names)
    # In a sheet of patients, an onset is that of the illness.
    is_timed = key.by_file and "start" in times and len(times) > 1
    is_timed = is_timed and all(unit != "frames" for _, unit in times.values())
    for role, (name, unit) in times.items() if is_timed else ():
        yield name, f"{role}_{'ms' if unit == 'ms' else 's'}"
    if not is_timed:
        mistaken = (name for name in names if any(means(name, role) for role in EVENT_COLUMNS[1:]))
        yield from ((name, f"sheet_{name}") for name in mistaken)


def _narrowed(table: pd.DataFrame, key: Key, recordings: Recordings) -> dict[str, list[int]]:
    """Of a patient's several rows, those whose site or visit is in the recording's path."""
    lines = key.lines
    for name in () if key.by_file else table.columns.drop(key.column):
        cells = table[name].to_dict()
        crowded = {path: own for path, own in lines.items() if len({cells[line] for line in own}) > 1}
        fitting = {}
        for path, own in crowded.items():
            fitting[path] = [line for line in own if recordings.holds(path, cells[line])]
        # A score of 1 would fit any first take.
        is_key = bool(_OCCASION.match(name)) or not table[name].str.fullmatch(r"[\d.,]*").all()
        if is_key and 2 * sum(map(bool, fitting.values())) > len(crowded):
            lines = lines | {path: own for path, own in fitting.items() if own}
    return lines


def _unplaced(
    name: str, ids: pd.Series, lines: dict[str, list[int]], recordings: Recordings
) -> Iterator[str]:
    used = {ids[line] for own in lines.values() for line in own}
    if spare := [cell for cell in ids.unique() if cell and cell not in used]:
        yield f"{name} has rows that fit no recording: {some(spare)}."
    if bare := [path for path in recordings.levels if path not in lines]:
        yield f"{name} has no row for {some(bare)}."
