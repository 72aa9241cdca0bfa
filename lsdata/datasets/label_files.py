"""Label files without a header: two times and some words on each line, as Audacity writes them."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lsdata.datasets.cohort import Event
from lsdata.errors import InputError
from lsdata.files import StrPath, write_text
from lsdata.tables import parse_seconds, read_rows

# Not a comment, though it starts like one.
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def timed_rows(path: Path, *, times_at: int = 0) -> Iterator[tuple[int, float, float, list[str]]]:
    """(line, start, end, the other cells) of each row, with the times from column `times_at` on."""
    rows = read_rows(path, spaces_split=True)
    started = False
    for line, row in rows:
        cells = [cell for cell in row if cell]
        # Audacity puts a label's frequency range on a line of its own, after a backslash.
        if cells[0].startswith(("\\", "#")) and not _SHEET_ERROR.fullmatch(cells[0]):
            continue
        times = [parse_seconds(cell) for cell in cells[times_at : times_at + 2]]
        start_s, end_s = [*times, None, None][:2]
        if not started and start_s is None and end_s is None and line != rows[-1][0]:
            continue  # a title or a header
        if start_s is None or end_s is None:
            raise InputError(
                f"{path}, line {line}: expected a start and an end time, found '{' '.join(cells)[:60]}'. "
                "Correct the line, or rename the file if it holds no labels."
            )
        if end_s < start_s:
            raise InputError(f"{path}, line {line}: the event ends before it starts. Correct the times.")
        started = True
        yield line, start_s, end_s, cells[:times_at] + cells[times_at + 2 :]


def read_audacity_labels(path: Path) -> list[Event]:
    """Region and point labels; a point starts and ends at the same time."""
    return [Event(start, end, " ".join(words) or "unlabelled") for _, start, end, words in timed_rows(path)]


def write_audacity_labels(events: pd.DataFrame, path: StrPath) -> None:
    """Write `start_s`, `end_s` and `label` for Audacity's File > Import > Labels."""
    rows = zip(events["start_s"], events["end_s"], events["label"], strict=True)
    write_text(path, "".join(f"{a:.6f}\t{b:.6f}\t{' '.join(str(label).split())}\n" for a, b, label in rows))
