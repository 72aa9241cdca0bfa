"""What the scripts here share. Each prints its figures as the Markdown that the docs hold."""

import os
import sys
from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).parent / "results"


def corpus(name: str) -> Path:
    if not os.environ.get("LSDATA_CORPORA"):
        sys.exit("Set LSDATA_CORPORA to the folder that holds the corpora (see docs/corpora.md).")
    return Path(os.environ["LSDATA_CORPORA"], name)


def with_interval(score: float, low: float, high: float, digits: int = 2) -> str:
    return f"{score:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def print_markdown(table: pd.DataFrame, digits: int = 3) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "-" if pd.isna(value) else f"{value:.{digits}f}"
        return str(value)

    rows = [list(map(str, table.columns)), ["---"] * table.shape[1]]
    rows += [[cell(value) for value in row] for row in table.itertuples(index=False)]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n", flush=True)
