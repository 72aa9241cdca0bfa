"""Putting `report.html` together."""

import math
import re
from collections.abc import Mapping
from importlib import metadata
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from lsdata.files import text_digest, write_text
from lsdata.report.payload import LONGEST_S, SLOWER
from lsdata.report.sound import RATE_HZ
from lsdata.report.templates import PAGE, render

if TYPE_CHECKING:
    from lsdata.analysis import Analysis

FOLDER = "report_files"
# Up to this much sound goes into the page itself, which can then be passed on as one file.
EMBEDDED_BYTES = 20_000_000


class Page:
    """Takes each recording's payload as it is ready, and never holds more than `EMBEDDED_BYTES`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held: list[str] = []
        self._files: list[str] = []

    def add(self, payload: str) -> None:
        self._held.append(payload)
        if self._files or sum(map(len, self._held)) > EMBEDDED_BYTES:
            for held in self._held:
                # Named by content, so an interrupted run leaves an earlier report true.
                self._files.append(f"{text_digest(held)}.js")
                # A page opened from disk may load scripts, but not data.
                write_text(
                    self._folder / FOLDER / self._files[-1], f"document.currentScript.payload={held}\n"
                )
            self._held.clear()

    def write(
        self,
        analysis: "Analysis",
        *,
        title: str,
        methods: Mapping[str, str],
        lanes: Mapping[str, pd.DataFrame] = {},
    ) -> None:
        """Each of `lanes` is a table of `recording`, `start_s`, `end_s`, `text` and `detail`, by title."""
        # Paths say more about the machine than about the cohort.
        table = analysis.recordings.drop(columns="path")
        overview = {
            "columns": list(map(str, table.columns)),
            "rows": [list(map(_plain, row)) for row in table.itertuples(index=False)],
            "files": [f"{FOLDER}/{name}" for name in self._files],
            "lanes": [_lane(name, rows, table["recording"]) for name, rows in lanes.items() if len(rows)],
            "rate_hz": RATE_HZ,
            "slower": SLOWER,
            "longest_s": LONGEST_S,
        }
        page = render(
            PAGE,
            title=title,
            methods=methods,
            recordings=len(table),
            subjects=table["subject"].nunique() if "subject" in table else 0,
            minutes=table["duration_s"].sum() / 60,
            unreadable=list(analysis.unreadable.itertuples()),
            overview=overview,
            payloads=self._held,
            plotly=_plotly_js(),
        )
        write_text(self._folder / PAGE, page)
        self._remove_earlier_sounds()

    def _remove_earlier_sounds(self) -> None:
        folder, used = self._folder / FOLDER, set(self._files)
        for path in list(folder.glob("*.js")):
            if re.fullmatch(r"[0-9a-f]{32}", path.stem) and path.name not in used:
                path.unlink()
        if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
            folder.rmdir()


def _lane(title: str, spans: pd.DataFrame, recordings: pd.Series) -> dict[str, Any]:
    """Its `spans` have a list for each recording, and its `texts` give each text a colour of its own."""
    shown = spans[spans["start_s"] < LONGEST_S].dropna(subset="end_s")
    rows = [list(map(_plain, row)) for row in shown[["start_s", "end_s", "text", "detail"]].to_numpy()]
    places = shown.groupby("recording").indices
    return {
        "title": title,
        "texts": list(map(_plain, shown["text"].value_counts().index)),
        "spans": [[rows[place] for place in places.get(name, ())] for name in recordings],
    }


def _plotly_js() -> str:
    """Straight from its file, since importing plotly takes time."""
    path = metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


def _plain(value: object) -> object:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Real) and not isinstance(value, bool):
        return round(float(value), 4) if math.isfinite(value) else None
    return str(value)
