"""Which column of a sheet names the recordings, or their patients."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from lsdata.datasets.drafting.words import DATE, atoms, kind_of
from lsdata.datasets.locate import Locator
from lsdata.datasets.options import Options
from lsdata.tables.read import means

_ID_HEADER = re.compile(
    r"(.*_)?(id|code|name|no|nr|num|number|mrn)|(patient|subject|participant).*|.*(编号|番号|번호)"
)
Atoms = tuple[str, ...]


class Key(NamedTuple):
    """`lines` has the sheet's rows for each path. With `by_file`, the column names files, not people.

    `rival` is a column that fits as well, and gives other rows.
    """

    column: str
    lines: dict[str, list[int]]
    by_file: bool
    rival: str | None = None


class Recordings:
    """The paths to join. A subject that is already known counts as a part of its recording's path.

    A small number may be a day, a take or a count of files. Where a path's `likely` subject is known, it
    is looked for there alone.
    """

    def __init__(
        self, folder: Path, paths: list[str], subjects: Mapping[str, str], likely: Mapping[str, str]
    ) -> None:
        self._folder = folder
        self._locator = Locator(folder, [folder / path for path in paths])
        self._paths = {folder / path: path for path in paths}
        self.likely = {path: atoms(name) for path, name in likely.items() if path not in subjects}
        self.levels: dict[str, list[Atoms]] = {}
        self.undated: dict[str, list[Atoms]] = {}
        for path in paths:
            *folders, _ = PurePosixPath(path).parts
            names = [subjects.get(path, ""), PurePosixPath(path).stem, *reversed(folders)]
            self.levels[path] = [atoms(name) for name in names]
            self.undated[path] = [atoms(DATE.sub(" ", name)) for name in names]

    def named(self, cell: str) -> list[str]:
        """The recordings that a cell names: by path, or else by name in any folder and format."""
        found = self._locator.find(cell) if len(cell) < 1000 else []
        found = found or (self._locator.by_stem(cell) if re.search(r"\.[^\W\d]\w{1,3}$", cell) else [])
        return [self._paths[path] for path in found if path in self._paths]

    def holds(self, path: str, cell: str, *, in_folders: bool = False, besides: str = "") -> bool:
        """`besides` is the patient's id, whose number is no visit's."""
        run, levels = atoms(cell), self.levels[path][2 * in_folders :]
        if number := "".join(atoms(besides)[-1:]):
            levels = [
                own[: own.index(number)] + own[own.index(number) + 1 :] if number in own else own
                for own in levels
            ]
        return bool(run) and any(run == found for _, found in _runs(levels, {len(run)}))


def find_key(table: pd.DataFrame, recordings: Recordings, options: Options) -> Key | None:
    """The column that tells the most recordings apart, among those that fit most files or most rows."""
    ranked = []
    for place, name in enumerate(table):
        cells = table[name][table[name] != ""]
        is_named = means(name, "path") or means(name, "subject")
        is_id = is_named or bool(_ID_HEADER.fullmatch(name))
        kinds = cells.unique()
        is_role = sum(
            kind_of(cell, options) not in (None, "person", "initial", "serial") for cell in kinds[:50]
        )
        # Ages and counts would fit the numbers in names by chance.
        is_measure = place > 0 and all(re.fullmatch(r"[\d.,]+", cell) for cell in kinds)
        if not is_named and ((is_measure and not is_id) or 2 * is_role >= min(len(kinds), 50)):
            continue
        for by_file, found in ((True, _by_file(cells, recordings)), (False, _by_id(cells, recordings))):
            used = len({cells[lines[0]] for lines in found.values()})
            fits = 2 * len(found) >= len(recordings.levels) or 2 * used >= len(kinds)
            if found and (is_named or (fits and used > 1)):
                is_file = by_file and not means(name, "subject")
                rank = (
                    fits,
                    is_file and means(name, "path"),
                    used,
                    is_named,
                    is_id,
                    # Any sheet may number its rows.
                    list(cells) != [str(row + 1) for row in range(len(cells))],
                    len(found),
                    by_file,
                    -place,
                )
                ranked.append((rank, Key(name, found, is_file)))
    if not ranked:
        return None
    best, key = max(ranked, key=lambda pair: pair[0])
    ids = ((path, table[key.column][lines[0]]) for path, lines in key.lines.items())
    if all(recordings.holds(path, cell) and not cell.isdigit() for path, cell in ids):
        return key
    rivals = (own for rank, own in ranked if rank[:5] == best[:5] and own.column != key.column)
    return key._replace(rival=next((own.column for own in rivals if own.lines != key.lines), None))


def _by_file(cells: pd.Series, recordings: Recordings) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for cell, lines in cells.groupby(cells, sort=False).groups.items():
        for path in recordings.named(str(cell)):
            found.setdefault(path, []).extend(lines)
    return found


def _by_id(cells: pd.Series, recordings: Recordings) -> dict[str, list[int]]:
    ids: dict[Atoms, list[int]] = {}
    for line, cell in cells.items():
        ids.setdefault(atoms(cell.removesuffix(".0")), []).append(line)
    ids.pop((), None)
    found = _find(ids, recordings)
    # The sheet may say P007 where the files say 007.
    if not found and len({run[:-1] for run in ids}) == 1 and all(run[-1].isdigit() for run in ids):
        found = _find({run[-1:]: lines for run, lines in ids.items()}, recordings)
    # The first of REC001, REC002 and so on fit any list of patients.
    is_counted = all(_is_count(path) and not recordings.levels[path][0] for path in found)
    return {} if is_counted and len(found) < 0.8 * len(recordings.levels) else found


def _is_count(path: str) -> bool:
    own = PurePosixPath(path)
    return kind_of(own.stem, Options()) == "serial" and not re.search(r"\d", str(own.parent))


def _find(ids: dict[Atoms, list[int]], recordings: Recordings) -> dict[str, list[int]]:
    lengths = {len(run) for run in ids}
    hits = {
        path: [
            (place, run)
            for place, run in _runs(levels, lengths)
            if run in ids and (not _is_small_number(run) or set(run) <= set(recordings.likely.get(path, run)))
        ]
        for path, levels in recordings.undated.items()
    }
    # A small number also turns up as a take or a site, so it counts only where the ids mostly stand.
    spread = Counter(place for place, _ in {hit for own in hits.values() for hit in own})
    usual = min(spread, key=lambda place: (-spread[place], place[0] > 0, place[0] == 1, place), default=None)
    found = {}
    for path, own in hits.items():
        sure = [(place, run) for place, run in own if place == usual or not _is_small_number(run)]
        if sure:
            found[path] = ids[max(sure, key=lambda hit: (hit[0] == usual, len(hit[1])))[1]]
    return found


def _is_small_number(run: Atoms) -> bool:
    return all(atom.isdigit() and len(atom) < 3 for atom in run)


def _runs(levels: list[Atoms], lengths: set[int]) -> Iterator[tuple[tuple[int, int], Atoms]]:
    for level, own in enumerate(levels):
        for start in range(len(own)):
            yield from (((level, start), own[start : start + n]) for n in lengths if start + n <= len(own))
