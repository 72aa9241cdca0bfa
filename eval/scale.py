"""Wall time and peak memory, as the sum over all processes. Needs Linux.

Without arguments: the main comparison on SPRSound, cold and warm. With --tenfold: extraction and training
on SPRSound, and on ten copies of it that differ by a little noise, so that the cache cannot share them.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import soundfile
from common import corpus, print_markdown

import lsdata


def measure(scratch: Path, *arguments: object) -> tuple[float, float, float]:
    """Seconds, CPU seconds, and peak MB with shared pages counted once."""
    environment = os.environ | {"LSDATA_CACHE": str(scratch / "cache")}
    start, peak = time.perf_counter(), 0
    cpu: dict[int, float] = {}
    process = psutil.Popen([sys.executable, "-m", "lsdata", *map(str, arguments)], env=environment)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
            cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
        time.sleep(0.5)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - start, sum(cpu.values()), peak / 1e6


def copies(folder: Path, count: int) -> Path:
    cohort, tables = lsdata.load_cohort(corpus("sprsound")), []
    events = cohort.events.merge(cohort.recordings[["recording", "subject", "path"]])
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    for (name, path), _ in events.groupby(["recording", "path"]):
        y, sr = soundfile.read(path, dtype="int16")
        for copy in range(count):
            soundfile.write(
                folder / f"{copy}-{name}.wav", y ^ rng.integers(2, size=len(y), dtype=np.int16), sr
            )
    for copy in range(count):
        tables.append(events.assign(path=f"{copy}-" + events["recording"] + ".wav"))
    pd.concat(tables)[["path", "subject", "label", "start_s", "end_s"]].to_csv(
        folder / "manifest.csv", index=False
    )
    return folder


def main(scratch: Path) -> None:
    rows = []
    if "--tenfold" in sys.argv:
        for count in (1, 10):
            place = scratch / str(count)
            cohort = copies(place / "cohort", count)
            os.sync()
            extract = "features", cohort, "--task", "crackle", "--out", place / "features.parquet"
            rows.append((f"features, {count}x", *measure(place, *extract)))
            train = "train", "sound-svm", "--cohort", cohort, "--set", "svm.landmarks=1000"
            rows.append((f"train, {count}x", *measure(place, *train)))
    else:
        compare = "compare", "--cohort", corpus("sprsound"), "--task", "crackle", "--out", "out/sprsound"
        rows += [(f"compare, {cache} cache", *measure(scratch, *compare)) for cache in ("cold", "warm")]
    print_markdown(pd.DataFrame(rows, columns=["Command", "Seconds", "CPU seconds", "Peak MB"]), 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
