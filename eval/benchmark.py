"""The published benchmark at full size, beside the thesis. With --sweep, the time of IEM-FD's whole sweep."""

import sys
import time

import pandas as pd
from common import RESULTS, print_markdown

import lsdata
from lsdata.benchmarks.scores import detection_table
from lsdata.resources import PUBLISHED
from lsdata.separation import RAW, separators


def separation() -> None:
    result = lsdata.benchmark(separators())
    published = result.published.dropna(subset="method")
    published.drop(columns="source").round(3).to_csv(RESULTS / "benchmark_published.csv", index=False)
    result.separation.round(3).to_csv(RESULTS / "benchmark_separation.csv", index=False)
    gaps = (published["measured"] - published["published"]).abs()
    largest = gaps.groupby([published["method"], published["measure"]], sort=False).max().unstack()
    print_markdown(largest[["e_qfo", "two_cd_ms", "detectability"]].dropna().reset_index())
    kinds = result.separation["case"].str[1].map({"F": "CCI, fine", "C": "CCI, coarse"})
    cci = result.separation.groupby(["method", kinds])["cci"].mean().unstack().loc[separators()]
    false = result.detection.replace({"method": {RAW: "crackle-net"}}).set_index("method")
    print_markdown(cci.assign(**{"False crackles a second": false["false_crackles_per_s"]}).reset_index(), 2)


def hilbert() -> None:
    """At the published 5 dB, and at 6 dB to show how much hangs on the noise."""
    found = detection_table(lsdata.Benchmark(snrs_db=[5, 6]), [("hilbert", RAW)])
    published = pd.read_csv(PUBLISHED / "detectors.csv").assign(snr_db="5, published")
    table = pd.concat([published, found])[["snr_db", "case", "sensitivity", "ppv", "f1"]].dropna()
    table.round(3).to_csv(RESULTS / "benchmark_hilbert.csv", index=False)
    print_markdown(table.drop(columns="case").groupby("snr_db", sort=False).mean().reset_index())


def sweep() -> None:
    signals, start = lsdata.Benchmark(snrs_db=range(-10, 11)), time.perf_counter()
    lsdata.benchmark(["iem-fd"], signals)
    print(f"{len(signals):,} signals in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    for part in [sweep] if "--sweep" in sys.argv else [separation, hilbert]:
        part()
