"""Workers and interruptions, with real processes on loopback."""

import os
import signal
import subprocess
import threading

import pandas as pd
import pytest
from mlflow import MlflowClient

import lsdata

OPTIONS = {"front_ends": ["raw", "iem-fd"], "folds": 3, "overrides": {"features": ["log-mel", "bands"]}}
FLAGS = "--front-ends", "raw,iem-fd", "--folds", 3, "--set", "features=[log-mel, bands]"


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Enough recordings that workers are started for them."""
    folder = tmp_path_factory.mktemp("cohort")
    return lsdata.simulate_cohort(folder, subjects=16, recordings=3, duration_s=6, sr=4000).folder


@pytest.fixture(scope="module")
def local(cohort):
    return lsdata.compare(cohort, **OPTIONS).predictions


def statuses(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlruns/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("lsdata").experiment_id])
    return [run.info.status for run in runs]


def test_ctrl_c_marks_the_run_killed_and_two_runs_at_once_finish_from_its_cache(
    cohort, local, start, wait_until, tmp_path
):
    first = start("lsdata", "compare", "--cohort", cohort, *FLAGS, "--jobs", 2, stderr=subprocess.PIPE)
    wait_until(lambda: len(list(tmp_path.glob("cache/*/[!.]*.npz"))) > 48 + 4)
    os.killpg(first.pid, signal.SIGINT)
    assert "Traceback" not in first.communicate()[1]
    assert first.returncode == 130
    assert set(statuses(tmp_path)) - {"FINISHED"} == {"KILLED"}
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/[!.]*.npz")}
    both = [start("lsdata", "compare", "--cohort", cohort, *FLAGS, "--jobs", n, "--out", n) for n in (1, 2)]
    assert [process.wait() for process in both] == [0, 0]
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    for out in "12":
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / out / "predictions.csv"), local)


INTERRUPTED = """
import multiprocessing, os, signal, threading, time
import lsdata
from lsdata.parallel import map_jobs

def press_ctrl_c():
    while len(multiprocessing.active_children()) < 2:
        time.sleep(0.01)
    time.sleep({after_s})
    os.killpg(0, signal.SIGINT)

threading.Thread(target=press_ctrl_c).start()
try:
    with lsdata.workers(2):
        list(map_jobs(time.sleep, [600, 0], label="wait"))
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.parametrize("after_s", [0.05, 0.7], ids=["starting", "working"])
def test_ctrl_c_ends_the_workers_without_a_word_from_them(after_s, start, tmp_path):
    (tmp_path / "interrupted.py").write_text(INTERRUPTED.format(after_s=after_s))
    process = start("interrupted", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    # The pipes close only once every worker is gone.
    out, errors = process.communicate(timeout=120)
    assert out == "stopped\n"
    assert "KeyboardInterrupt" not in errors


def test_dask_gives_the_local_results_even_when_a_worker_dies(
    cohort, local, start, port, wait_until, tmp_path, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("LSDATA_CACHE", str(tmp_path / "cache"))
    address, quiet = f"tcp://127.0.0.1:{port}", ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    start("dask", "scheduler", "--host", "127.0.0.1", "--port", port, *quiet)
    workers = [
        start("dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", *quiet)
        for _ in "ab"
    ]
    with distributed.Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    killer = threading.Thread(
        target=lambda: (wait_until(lambda: len(list(tmp_path.glob("cache/*/*.npz"))) > 60), workers[0].kill())
    )
    killer.start()
    with lsdata.workers(scheduler=address):
        result = lsdata.compare(cohort, **OPTIONS)
    assert workers[0].poll() == -signal.SIGKILL
    pd.testing.assert_frame_equal(result.predictions, local)
