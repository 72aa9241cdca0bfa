"""Time and memory of a whole command, for waiting.py and scale.py. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    """Over the command and its workers. The peak counts the pages that they share once."""

    seconds: float
    cpu_s: float
    peak_mb: float


def environment(source: Path, cache: Path) -> dict[str, str]:
    """For running the lsdata in `source`, with its runs kept in the working folder."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    return own | {"PYTHONPATH": str(source), "LSDATA_CACHE": str(cache)}


def measure(
    *arguments: object,
    folder: Path,
    env: Mapping[str, str],
    status: int = 0,
    each_second: Callable[[], None] = lambda: None,
) -> Cost:
    """Run Python with these arguments in `folder`, and stop the script unless it ends with `status`."""
    with tempfile.TemporaryFile("w+") as log:
        start = looked = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process, peak = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log), 0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.02)
            if time.perf_counter() - looked > 1:
                peak, looked = max(peak, _family_bytes(process.pid)), time.perf_counter()
                each_second()
        seconds, usage = time.perf_counter() - start, ended[2]
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode != status:
            log.seek(0)
            sys.exit(f"{log.read()}\n{' '.join(command)} ended with status {process.returncode}.")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, max(peak, 1024 * usage.ru_maxrss) / 1e6)


def _family_bytes(pid: int) -> int:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        if children := parent.children(recursive=True):
            return sum(member.memory_full_info().pss for member in [parent, *children])
    return 0
