"""The scripts that described the release also describe today's code."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def surface():
    return SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))


@pytest.fixture(scope="session")
def program():
    return SimpleNamespace(**runpy.run_path(str(HERE / "program.py")))


@pytest.fixture(scope="session")
def cohort(program, tmp_path_factory):
    return program.write_cohort(tmp_path_factory.mktemp("release") / "cohort", range(1, 7))


@pytest.fixture(scope="session")
def stranger(program, tmp_path_factory):
    return program.write_cohort(tmp_path_factory.mktemp("release") / "stranger", [0])
