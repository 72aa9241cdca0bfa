"""The published benchmark at full size, beside the thesis. With --sweep, the time of IEM-FD's whole sweep."""

import sys
import time

import pandas as pd
from common import print_markdown

import lsdata
from lsdata.benchmarks.scores import detection_table
from lsdata.resources import PUBLISHED
from lsdata.separation import RAW, separators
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


def hilbert() -> None:
    """At the published 5 dB, and at 6 dB to show how much hangs on the noise."""
    found = detection_table(lsdata.Benchmark(snrs_db=[5, 6]), [("hilbert", RAW)])
    published = pd.read_csv(PUBLISHED / "detectors.csv").assign(snr_db="5, published")
    table = pd.concat([published, found]).melt(["case", "snr_db"], ["sensitivity", "ppv", "f1"], "measure")
    print_markdown(table.pivot_table("value", ["measure", "snr_db"], "case", sort=False).reset_index())


def sweep() -> None:
    signals, start = lsdata.Benchmark(snrs_db=range(-10, 11)), time.perf_counter()
    lsdata.benchmark(["iem-fd"], signals)
    print(f"{len(signals):,} signals in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    for part in [sweep] if "--sweep" in sys.argv else [tables, hilbert]:
        part()
