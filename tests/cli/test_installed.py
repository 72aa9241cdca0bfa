"""The wheel, installed outside the checkout, as a user would run it."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
# Notes and refuses every attempt to reach or look up another host, in every process.
WATCH = """
import sys

def watch(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname") or (
        event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple)
    ):
        with open({log!r}, "a") as log:
            print(event, arguments, file=log)
        raise OSError("no network")

sys.addaudithook(watch)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment with the wheel. It borrows this one's dependencies, but not its lsdata."""
    place = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", place, ROOT], check=True)
    venv.create(place / "env", symlinks=True)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        place / "env/bin/python",
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*pip, *place.glob("*.whl")], check=True)
    packages = next(place.glob("env/lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\nimport watch\n")
    (packages / "watch.py").write_text(WATCH.format(log=str(place / "network.log")))
    return place, packages / "lsdata"


def test_the_demo_runs_offline_from_a_folder_with_its_own_models_and_train(
    installed, tmp_path, user_environment
):
    place, package = installed
    (tmp_path / "models").mkdir()
    (tmp_path / "train.py").write_text("raise SystemExit('the wrong train')")
    # Files in the way of its caches make the install folder as good as read-only, even for root.
    for folder in {path.parent for path in package.rglob("*.py")}:
        subprocess.run(["rm", "-rf", folder / "__pycache__"], check=True)
        (folder / "__pycache__").touch()
    user_environment["XDG_CACHE_HOME"] = str(tmp_path / "user-cache")
    user_environment.pop("NUMBA_CACHE_DIR", None)

    def run(*command):
        return subprocess.check_output(
            [place / "env/bin" / command[0], *command[1:]], cwd=tmp_path, env=user_environment, text=True
        )

    assert run("python", "-c", "import lsdata; print(lsdata.__path__[0])").strip() == str(package)
    assert "simulated" in run("lsdata", "demo")
    run("lsdata", "analyze", "lsdata-demo/cohort/audio/S0-002_1.wav", "--out", "one")
    assert pd.read_csv(tmp_path / "one/recordings.csv")["crackles"].item() > 5
    assert {"report.html", "comparison.png", "mlflow.db"} <= {path.name for path in tmp_path.rglob("*")}
    assert list((tmp_path / "user-cache").rglob("iem_fd*.nbi"))
    assert (package / "py.typed").exists()
    assert not os.path.exists(place / "network.log")
    # The watch does notice an attempt.
    with pytest.raises(subprocess.CalledProcessError):
        run("python", "-c", "import socket; socket.getaddrinfo('localhost', 0)")
    assert os.path.exists(place / "network.log")
