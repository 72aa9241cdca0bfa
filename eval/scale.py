"""Time and memory as a cohort grows. Needs Linux.

The tenfold cohort is ten copies of SPRSound that differ by a little noise, so that the cache cannot share
them. `local` extracts and trains on one copy and on ten. `dask` extracts the ten on a cluster of separate
processes on loopback: with one worker, with two, and with one of two killed half-way.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import soundfile
from common import corpus, print_markdown
from distributed import Client
from measuring import ROOT, environment, measure

import lsdata

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def copies(folder: Path, count: int) -> Path:
    cohort = lsdata.load_cohort(corpus("sprsound"))
    events = cohort.events.merge(cohort.recordings[["recording", "subject", "path"]])
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    for (name, path), _ in events.groupby(["recording", "path"]):
        y, sr = soundfile.read(path, dtype="int16")
        for copy in range(count):
            noisy = y ^ rng.integers(2, size=len(y), dtype=np.int16)
            soundfile.write(folder / f"{copy}-{name}.wav", noisy, sr)
    table = pd.concat(events.assign(path=f"{copy}-" + events["recording"] + ".wav") for copy in range(count))
    table[["path", "subject", "label", "start_s", "end_s"]].to_csv(folder / "manifest.csv", index=False)
    os.sync()
    return folder


def local(scratch: Path, count: int) -> None:
    rows = []
    for size in (1, count):
        place = scratch / str(size)
        cohort, env = copies(place / "cohort", size), environment(ROOT, place / "cache")
        commands = {
            "features": ("features", cohort, "--task", "crackle", "--out", "features.parquet"),
            "train": ("train", "sound-svm", "--cohort", cohort, "--set", "svm.landmarks=1000"),
        }
        for name, command in commands.items():
            rows.append((f"{name}, {size}x", *measure("-m", "lsdata", *command, folder=place, env=env)))
    print_markdown(pd.DataFrame(rows, columns=["Command", "Seconds", "CPU seconds", "Peak MB"]), 0)


@contextmanager
def cluster(place: Path, env: dict[str, str], workers: int) -> Iterator[tuple[str, list[psutil.Popen]]]:
    """The address, and the scheduler's process followed by the workers'."""
    with ExitStack() as stack:

        def start(*arguments: object) -> psutil.Popen:
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            process = psutil.Popen(command, cwd=place, env=env, stderr=subprocess.DEVNULL)
            stack.callback(lambda: process.poll() is None and (process.kill(), process.wait()))
            return process

        card = place / "scheduler.json"
        processes = [start("scheduler", "--port", 0, "--scheduler-file", card)]
        while not (card.exists() and card.stat().st_size):
            if processes[0].poll() is not None:
                sys.exit("The Dask scheduler did not start.")
            time.sleep(0.2)
        address = json.loads(card.read_text())["address"]
        processes += [start("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(workers)]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes


def on_cluster(cohort: Path, place: Path, features: str, workers: int, kill_at_s: float) -> dict[str, Any]:
    """One worker is killed once all together have used `kill_at_s` of CPU time."""
    place.mkdir()
    env = environment(ROOT, place / "cache")
    with cluster(place, env, workers) as (address, processes):
        before = {process: sum(process.cpu_times()[:2]) for process in processes}
        used, peak = dict.fromkeys(processes, 0.0), dict.fromkeys(processes, 0)

        def watch() -> None:
            for process in (process for process in processes if process.poll() is None):
                used[process] = sum(process.cpu_times()[:2]) - before[process]
                peak[process] = max(peak[process], process.memory_info().rss)
            if sum(used[worker] for worker in processes[1:]) > kill_at_s and processes[-1].poll() is None:
                processes[-1].kill()

        options = "--features", features, "--scheduler", address, "--out", "features.parquet"
        cost = measure("-m", "lsdata", "features", cohort, *options, folder=place, env=env, each_second=watch)
        watch()
        killed = sum(worker.poll() is not None for worker in processes[1:])
    return {
        "Workers": workers,
        "Killed": killed,
        "Seconds": cost.seconds,
        "Each worker's CPU s": [round(used[worker]) for worker in processes[1:]],
        "Scheduler's CPU s": used[processes[0]],
        "Command's CPU s": cost.cpu_s,
        "Worker's peak MB": max(peak[process] for process in processes[1:]) / 1e6,
        "Command's peak MB": cost.peak_mb,
    }


def dask(scratch: Path, count: int, features: str) -> None:
    cohort, places = copies(scratch / "cohort", count), [scratch / name for name in ("one", "two", "killed")]
    rows = [on_cluster(cohort, places[workers - 1], features, workers, np.inf) for workers in (1, 2)]
    rows.append(on_cluster(cohort, places[2], features, 2, sum(rows[1]["Each worker's CPU s"]) / 2))
    tables = [pd.read_parquet(place / "features.parquet") for place in places]
    for row, table in zip(rows, tables, strict=True):
        row |= {"Events": len(table), "Same table": table.equals(tables[0])}
    print_markdown(pd.DataFrame(rows), 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("where", choices=["local", "dask"])
    parser.add_argument("--copies", type=int, default=10)
    parser.add_argument("--features", default="log-mel", help="for dask (default: log-mel)")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        if given.where == "local":
            local(Path(temporary), given.copies)
        else:
            dask(Path(temporary), given.copies, given.features)
