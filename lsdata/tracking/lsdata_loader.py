"""Copied into every logged model, where MLflow calls it. It must import without lsdata."""

import atexit
import shutil
import sys
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ARCHIVE = "lsdata.zip"


def _load_pyfunc(data_path: str) -> Any:
    """With the installed lsdata if there is one, and otherwise with the copy that the model carries."""
    installed = find_spec("lsdata")
    # A mere folder of that name has no origin.
    if installed is None or installed.origin is None:
        folder = tempfile.mkdtemp(prefix="lsdata-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        shutil.unpack_archive(Path(data_path).parents[1] / "code" / ARCHIVE, folder)
        sys.path.append(folder)
    return import_module("lsdata.experiments.pyfunc")._load_pyfunc(data_path)
