"""WTST-NST under each reading of what Pal (2021) leaves open. lsdata ships the first."""

import warnings
from functools import partial

import numpy as np
import pywt
from common import print_markdown

import lsdata
from lsdata.benchmarks.scores import separation_scores
from lsdata.separation import Separate


def reading(
    y: np.ndarray,
    sr: float,
    mode: str = "symmetric",
    keep_from: int = 99,
    signed: bool = False,
    factor: float = 3,
) -> np.ndarray:
    """Bands from scale `keep_from` up go to the crackles whole; the approximation counts as scale 16."""
    with warnings.catch_warnings(action="ignore"):
        bands = pywt.wavedec(y, "db4", mode, level=15)
    kept = [
        band
        if scale >= keep_from
        else band * ((band if signed else np.abs(band)) > factor * band.std(ddof=1))
        for scale, band in zip(range(16, 0, -1), bands, strict=True)
    ]
    return pywt.waverec(kept, "db4", mode)[: len(y)]


READINGS: dict[str, Separate] = {
    "mirrored-ends": reading,
    "zero-padded": partial(reading, mode="zero"),
    "periodic": partial(reading, mode="periodic"),
    "signed-threshold": partial(reading, signed=True),
    "last-approximation-kept": partial(reading, keep_from=16),
    "two-deviations": partial(reading, factor=2),
}

if __name__ == "__main__":
    for name, function in READINGS.items():
        lsdata.register_separator(name, function)
    with lsdata.workers(1):
        scores = separation_scores(lsdata.Benchmark(cases=["AF", "AC"], trials=60), list(READINGS))
    table = scores.groupby(["method", "case"], sort=False).agg(
        detectability=("detectability", "mean"),
        e_qfo=("e_qfo", "mean"),
        e_qfo_sd=("e_qfo", "std"),
        two_cd_ms=("two_cd_ms", "mean"),
    )
    print_markdown(table.reset_index(), digits=2)
