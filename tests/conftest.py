"""Fixtures for the tests that open a page, or start real processes with a store and a cache of their own."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator

import pytest


@pytest.fixture(scope="module")
def _chromium() -> Iterator:
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright: install the dev extra")
    installed = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with playwright.sync_playwright() as driver:
        try:
            chromium = driver.chromium.launch(executable_path=installed)
        except playwright.Error as error:
            pytest.skip(f"needs Chromium: run `playwright install chromium` ({str(error).splitlines()[0]})")
        yield chromium
        chromium.close()


@pytest.fixture
def browser(_chromium) -> Iterator:
    """A new playwright page in headless Chromium: the system's, or else playwright's own."""
    page = _chromium.new_page(viewport={"width": 1280, "height": 900})
    yield page
    page.close()


@pytest.fixture
def user_environment(tmp_path):
    """As in a user's shell: not under pytest or CI, which would silence MLflow's telemetry."""
    dropped = ("PYTEST", "MLFLOW", "CI", "GITHUB", "DO_NOT_TRACK", "LOKY", "_MLFLOW")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return kept | {"LSDATA_CACHE": str(tmp_path / "cache")}


def hear_ctrl_c():
    # A shell makes its background jobs ignore it, and they pass that on.
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(tmp_path, user_environment):
    """`start("lsdata", "ui")` runs a module in `tmp_path`, until the test ends."""
    processes = []

    def run(*arguments, **options):
        command = [sys.executable, "-m", *map(str, arguments)]
        options = {
            "cwd": tmp_path,
            "env": user_environment,
            "start_new_session": True,
            "text": True,
        } | options
        processes.append(subprocess.Popen(command, preexec_fn=hear_ctrl_c, **options))
        return processes[-1]

    yield run
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def wait_until():
    def wait(condition):
        for _ in range(3600):
            with contextlib.suppress(OSError):
                if condition():
                    return
            time.sleep(0.05)
        pytest.fail("waited three minutes in vain")

    return wait


@pytest.fixture
def direct():
    """Opens an address on loopback, past any proxy."""
    return urllib.request.build_opener(urllib.request.ProxyHandler({}))
