"""The published benchmark at full size, beside the thesis. With --sweep, the time of IEM-FD's whole sweep."""

import sys
import time

import pandas as pd
from common import print_markdown

import lsdata
from lsdata.separation import separators
from lsdata.simulate.benchmark import CASES


def beside_published(table: pd.DataFrame, measures: dict[str, int]) -> pd.DataFrame:
    """A row for each method and measure, and 'published / measured' for each case."""
    rows = []
    for (method, measure), own in table[table["measure"].isin(measures)].groupby(["method", "measure"]):
        digits = measures[measure]
        cells = {
            row.case: f"{row.published:.{digits}f} / {row.measured:.{digits}f}" for row in own.itertuples()
        }
        rows.append({"Method": method, "Measure": measure, **{case: cells[case] for case in CASES}})
    return pd.DataFrame(rows)


def tables() -> None:
    result = lsdata.benchmark(separators())
    published = result.published
    shared = published["measure"].str.startswith("r_") & (published["method"] != "iem-fd")
    print_markdown(
        beside_published(
            published[~shared], {"r_qfu": 3, "r_qfo": 3, "detectability": 3, "e_qfo": 3, "two_cd_ms": 2}
        )
    )
    cci = result.separation.pivot(index="method", columns="case", values="cci").loc[separators(), list(CASES)]
    free = result.detection.assign(method=lambda t: t["method"].replace("raw", "crackle-net")).set_index(
        "method"
    )
    print_markdown(cci.assign(**{"False crackles a second": free["false_crackles_per_s"]}).reset_index(), 3)
    hilbert = lsdata.benchmark(["highpass"], lsdata.Benchmark(snrs_db=[5]), detectors=["hilbert"]).published
    print_markdown(beside_published(hilbert.assign(method="hilbert"), {"sensitivity": 3, "ppv": 3, "f1": 3}))


def sweep() -> None:
    signals, start = lsdata.Benchmark(snrs_db=range(-10, 11)), time.perf_counter()
    lsdata.benchmark(["iem-fd"], signals)
    print(f"{len(signals):,} signals in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    (sweep if "--sweep" in sys.argv else tables)()
