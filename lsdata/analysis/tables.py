"""The findings of many recordings as tables and label files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lsdata.analysis.findings import Findings
from lsdata.datasets import Cohort
from lsdata.datasets.label_files import write_audacity_labels
from lsdata.files import safe_name
from lsdata.tables import write_table

TABLES = ("recordings", "events", "unreadable")


@dataclass(frozen=True)
class Analysis:
    """A row for each recording, a row for each event, and `recording` and `message` for each file refused."""

    recordings: pd.DataFrame
    events: pd.DataFrame
    unreadable: pd.DataFrame

    def write(self, folder: Path) -> None:
        """Write the three tables, and each recording's events as Audacity labels."""
        for name in TABLES:
            write_table(getattr(self, name).round(6), folder / f"{name}.csv")
        rows = self.events.groupby("recording").indices
        labels = self.events[["start_s", "end_s", "label"]]
        for name in self.recordings["recording"]:
            write_audacity_labels(labels.iloc[rows.get(name, [])], label_path(folder, name))


def label_path(folder: Path, recording: str) -> Path:
    """A name that holds folders keeps them, so that the file has the stem that its recording has."""
    *folders, stem = map(safe_name, recording.split("/"))
    return folder.joinpath("labels", *folders, f"{stem}.txt")


def tabulate(cohort: Cohort, findings: Mapping[str, Findings], refusals: Mapping[str, str]) -> Analysis:
    """Both mappings are by recording, in the cohort's order."""
    measured = pd.DataFrame([found.summary for found in findings.values()])
    own = cohort.recordings[cohort.recordings["recording"].isin(list(findings))].reset_index(drop=True)
    for name in own.columns.intersection(measured.columns):
        free = f"manifest_{name}"
        while free in own:
            free = f"manifest_{free}"
        own = own.rename(columns={name: free})
    # An empty table's columns have no type, and would blur the others'.
    tables = {name: found.events for name, found in findings.items() if len(found.events)}
    events = pd.concat(tables or {"": next(iter(findings.values())).events}, names=["recording"])
    return Analysis(
        own.join(measured),
        events.reset_index(level=0).reset_index(drop=True),
        pd.DataFrame(refusals.items(), columns=["recording", "message"]),
    )
