"""Fixtures for the tests and the docstring examples."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import lsdata
from lsdata.cli.main import run

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
# The tests themselves run in parallel.
os.environ.setdefault("OMP_NUM_THREADS", "1")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True, scope="session")
def _scratch_store(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test touches the user's runs or cache, and none starts workers unless it asks to."""
    scratch = tmp_path_factory.mktemp("scratch")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{scratch}/mlruns/mlflow.db")
        patch.setenv("LSDATA_CACHE", str(scratch / "cache"))
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        patch.setenv("XDG_STATE_HOME", str(scratch / "state"))
        patch.delenv("MLFLOW_EXPERIMENT_NAME", raising=False)
        patch.delenv("MLFLOW_EXPERIMENT_ID", raising=False)
        yield


@pytest.fixture(scope="session")
def corpora() -> Path:
    if not os.environ.get("LSDATA_CORPORA"):
        pytest.skip("needs real recordings: set LSDATA_CORPORA to the folder that holds the corpora")
    return Path(os.environ["LSDATA_CORPORA"]).absolute()


@pytest.fixture(scope="session")
def small_cohort(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Twelve simulated subjects with one recording each. Tests must not change it."""
    return lsdata.simulate_cohort(tmp_path_factory.mktemp("cohort"), subjects=12, recordings=1).folder


@pytest.fixture
def cli(capsys: pytest.CaptureFixture[str]) -> Callable[..., Outcome]:
    """Run a command in this process: `cli("check", folder).status`."""

    def call(*arguments: object) -> Outcome:
        capsys.readouterr()
        return Outcome(run([str(argument) for argument in arguments]), *capsys.readouterr())

    return call
