"""Runs in MLflow: `mlruns/` in the working folder, or wherever `MLFLOW_TRACKING_URI` points."""

import json
import logging
import math
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import pandas as pd
import yaml
from filelock import FileLock

from lsdata import __version__
from lsdata.errors import InputError
from lsdata.files import output_folder, write_text
from lsdata.model_folder import DESCRIPTION, Model
from lsdata.tables import write_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lsdata.datasets import Cohort

FORMAT_VERSION = 1
EXPERIMENT = "lsdata"
_SQLITE = "sqlite:///"


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{Path('mlruns', 'mlflow.db').absolute()}"


def local_database() -> Path | None:
    """The SQLite file behind the store, if that is what it is."""
    uri = tracking_uri()
    return Path(uri.removeprefix(_SQLITE)).absolute() if uri.startswith(_SQLITE) else None


def _shown(uri: str) -> str:
    """The address without its password."""
    return re.sub(r"//[^/@]*@", "//", uri)


def _mlflow() -> Any:
    # MLflow sets its log level on import, and by default retries a dead server for minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_DISABLE_AGENT_HINT", "1")
    import mlflow

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


@cache
def _open_store(uri: str, database: Path | None, experiment: str) -> tuple[Any, str]:
    """A client and the experiment's id. The lock lets two processes meet on a new database."""
    mlflow = _mlflow()

    def connect(artifacts: str | None) -> tuple[Any, str]:
        client = mlflow.MlflowClient(uri)
        if (found := client.get_experiment_by_name(experiment)) is None:
            try:
                # Without the tag, the UI opens on its pages for language models.
                tags = {"mlflow.experimentKind": "custom_model_development"}
                return client, client.create_experiment(experiment, artifacts, tags)
            except mlflow.MlflowException:
                if (found := client.get_experiment_by_name(experiment)) is None:
                    raise
        if found.lifecycle_stage != "active":
            raise ValueError(
                f"the experiment '{experiment}' was deleted; restore it or set MLFLOW_EXPERIMENT_NAME"
            )
        return client, found.experiment_id

    try:
        if database is None:
            return connect(None)
        with FileLock(output_folder(database.parent) / f".{database.name}.lock"):
            return connect(str(database.parent / "artifacts"))
    except InputError:
        raise
    except Exception as error:  # the drivers behind MLflow raise their own kinds
        cause = _shown(str(error).splitlines()[0][:200])
        raise InputError(
            f"{_shown(uri)}: cannot use this MLflow store ({cause}). Set MLFLOW_TRACKING_URI to a running "
            "server or to sqlite:///FILE, or unset it to use mlruns/ here."
        ) from None


def _store() -> tuple[Any, str]:
    database = local_database()
    uri = f"{_SQLITE}{database}" if database else tracking_uri()
    return _open_store(uri, database, os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT)


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            # MLflow refuses most punctuation in names.
            yield re.sub(r"[^\w.\- ]|\.(?=\.)", "_", f"{prefix}{name}")[:240], value


class Run:
    """One MLflow run. Get it from `start_run`."""

    def __init__(self, client: Any, info: Any) -> None:
        self._client = client
        self.id: str = info.run_id

    def log_params(self, params: Mapping[str, Any]) -> None:
        """Nested mappings become dotted names."""
        entities = _mlflow().entities
        self._client.log_batch(
            self.id, params=[entities.Param(k, str(v)[:6000]) for k, v in _flatten(params)]
        )

    def log_metrics(self, metrics: Mapping[str, Any], step: int = 0) -> None:
        """Undefined values are left out."""
        now, entities = int(time.time() * 1000), _mlflow().entities
        finite = [(name, float(value)) for name, value in _flatten(metrics) if math.isfinite(value)]
        self._client.log_batch(self.id, metrics=[entities.Metric(*pair, now, step) for pair in finite])

    def log_file(self, path: Path) -> None:
        self._client.log_artifact(self.id, str(path))

    def log_table(self, table: pd.DataFrame, name: str) -> None:
        self._log_written(name, lambda path: write_table(table, path))

    def log_figure(self, ax: "Axes", name: str) -> None:
        from lsdata.plots.figure import save_figure

        self._log_written(name, lambda path: save_figure(ax, path))

    def log_text(self, text: str, name: str) -> None:
        self._log_written(name, lambda path: write_text(path, text))

    def log_recipe(self, recipe: Mapping[str, Any]) -> None:
        """As parameters, and as the `recipe.yaml` that repeats the run."""
        self.log_params(recipe)
        self.log_text(yaml.safe_dump(dict(recipe), sort_keys=False), "recipe.yaml")

    def log_cohort(self, cohort: "Cohort", role: str = "cohort") -> None:
        """By a hash of its content, since MLflow's own digest would ignore the audio."""
        entities, digest = _mlflow().entities, cohort.digest()
        self.log_params({role: cohort.folder, f"{role}_digest": digest})
        source = json.dumps({"uri": str(cohort.folder)})
        dataset = entities.Dataset(cohort.folder.name or cohort.corpus, digest, "local", source)
        self._client.log_inputs(self.id, datasets=[entities.DatasetInput(dataset, tags=[])])

    def log_model(self, model: Model) -> None:
        """As `runs:/ID/model`, which `mlflow.pyfunc.load_model` opens without a pickle."""
        with tempfile.TemporaryDirectory() as scratch:
            _mlflow().pyfunc.save_model(
                str(Path(scratch, "model")),
                loader_module="lsdata.experiments.pyfunc",
                data_path=str(model.save(Path(scratch, "lsdata"))),
                pip_requirements=[f"lsdata>={__version__}"],
            )
            self._client.log_artifacts(self.id, str(Path(scratch, "model")), "model")

    def describe(self, text: str) -> None:
        """Set the description at the top of the run's page."""
        self._client.set_tag(self.id, "mlflow.note.content", text[:5000])

    def _log_written(self, name: str, write: Callable[[Path], None]) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch, name))
            self.log_file(Path(scratch, name))


@contextmanager
def start_run(name: str, *, parent: Run | None = None) -> Iterator[Run]:
    """A run that ends as finished, failed or, after Ctrl-C, killed."""
    client, experiment_id = _store()
    tags = {"lsdata.format_version": str(FORMAT_VERSION), "mlflow.source.name": "lsdata"}
    if parent:
        tags["mlflow.parentRunId"] = parent.id
    run = Run(client, client.create_run(experiment_id, tags=tags, run_name=name).info)
    status = "KILLED"
    try:
        run.log_params({"lsdata_version": __version__})
        yield run
        status = "FINISHED"
    except Exception as error:
        status = "FAILED"
        run.describe(f"{type(error).__name__}: {error}")
        raise
    finally:
        client.set_terminated(run.id, status)


def is_model_uri(name: str) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]{32}|(runs|models):/.+", name))


@contextmanager
def fetched_model(uri: str) -> Iterator[Path]:
    """The model folder behind a run id, `runs:/ID/model` or `models:/NAME/VERSION`."""
    database = local_database()
    if database and not database.exists():
        raise InputError(
            f"{uri}: there is no store at {database}. Run from its folder, or set MLFLOW_TRACKING_URI."
        )
    mlflow = _mlflow()
    if run := re.fullmatch(r"(?:runs:/)?([0-9a-f]{32})/?", uri):
        uri = f"runs:/{run[1]}/model"
    with tempfile.TemporaryDirectory() as scratch:
        try:
            mlflow.artifacts.download_artifacts(
                uri, dst_path=scratch, tracking_uri=tracking_uri(), registry_uri=tracking_uri()
            )
        except (mlflow.MlflowException, OSError) as error:
            cause = _shown(str(error).splitlines()[0][:200])
            raise InputError(f"{uri}: no model there ({cause}). Copy a run's id from `lsdata ui`.") from None
        found = sorted(Path(scratch).rglob(DESCRIPTION))
        if not found:
            raise InputError(
                f"{uri}: holds no lsdata model. Name a training run, or one arm of a comparison."
            )
        yield found[0].parent


def ui_command(port: int) -> list[str]:
    """The command that serves this store on loopback."""
    uri, database = tracking_uri(), local_database()
    if urlsplit(uri).scheme in ("http", "https"):
        raise InputError(
            f"{_shown(uri)}: MLFLOW_TRACKING_URI names a server. Open that address in a browser."
        )
    if database and not database.exists():
        raise InputError(f"{database}: no runs here yet. Run `lsdata demo`, or go to the folder you ran in.")
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    return [sys.executable, "-P", "-m", "mlflow", "server", *options, "--no-serve-artifacts"]
