"""Putting `report.html` together."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lsdata import __version__
from lsdata.files import text_digest, write_text
from lsdata.report.payload import LONGEST_S, RATE_HZ, SLOWER

if TYPE_CHECKING:
    from lsdata.analysis import Analysis

PAGE, FOLDER = "report.html", "report_files"
# Up to this much sound goes into the page itself, which can then be passed on as one file.
EMBEDDED_BYTES = 20_000_000
_ASSETS = Path(__file__).with_name("assets")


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

    def write(self, analysis: "Analysis", *, title: str, methods: Mapping[str, str]) -> None:
        from jinja2 import Environment, FileSystemLoader, StrictUndefined
        from plotly.offline import get_plotlyjs

        # Paths say more about the machine than about the cohort.
        table = analysis.recordings.drop(columns="path")
        overview = {
            "columns": list(map(str, table.columns)),
            "rows": [list(map(_plain, row)) for row in table.itertuples(index=False)],
            "files": [f"{FOLDER}/{name}" for name in self._files],
            "rate_hz": RATE_HZ,
            "slower": SLOWER,
            "longest_s": LONGEST_S,
        }
        templates = Environment(loader=FileSystemLoader(_ASSETS), autoescape=True, undefined=StrictUndefined)
        page = templates.get_template(PAGE).render(
            title=title,
            version=__version__,
            methods=methods,
            recordings=len(table),
            subjects=table["subject"].nunique() if "subject" in table else 0,
            minutes=table["duration_s"].sum() / 60,
            unreadable=list(analysis.unreadable.itertuples()),
            overview=overview,
            payloads=self._held,
            plotly=get_plotlyjs(),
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


def _plain(value: object) -> object:
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Real) and not isinstance(value, bool):
        return round(float(value), 4) if math.isfinite(value) else None
    return str(value)
