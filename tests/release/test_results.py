"""What the release computed, wrote and stored is still computed, written and opened."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import lsdata

EXPECTED = Path(__file__).parent / "expected"
OUTPUTS = json.loads((EXPECTED / "outputs.json").read_text())
RUNS = json.loads((EXPECTED / "runs.json").read_text())
TABLES = sorted(path.stem for path in EXPECTED.glob("tables/*.csv") if not path.stem.startswith("logged-"))

pytestmark = pytest.mark.filterwarnings("ignore::lsdata.DataWarning")


def assert_as_released(table, name):
    then = pd.read_csv(EXPECTED / "tables" / f"{name}.csv", dtype={"recording": str})
    assert len(then)
    pd.testing.assert_frame_equal(table[then.columns], then, check_dtype=False, rtol=1e-3, atol=1e-3)


def lost(then, now, path=""):
    """The entries of a nested mapping that are gone."""
    for name, inner in (then or {}).items():
        if name in (now or {}):
            yield from lost(inner, now[name], f"{path}{name}: ")
        else:
            yield path + name


@pytest.mark.parametrize("name", TABLES)
def test_stored_models_released_networks_and_feature_sets_give_the_same_values(name, program, stranger):
    assert_as_released(program.TABLES[name](stranger), name)


@pytest.mark.parametrize("name", OUTPUTS)
def test_no_file_column_or_attribute_is_lost(name, program, cohort, tmp_path):
    assert not list(lost(OUTPUTS[name], program.outputs(name, cohort, tmp_path)))


def test_a_feature_table_is_written_as_before_and_opens_in_a_study(cohort, tmp_path):
    then = pd.read_csv(EXPECTED / "features.csv")
    lsdata.extract_features(cohort, features=["bands"], task="crackle", out=tmp_path / "features.csv")
    now = pd.read_csv(tmp_path / "features.csv")
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-3, atol=1e-3)
    first, second = then.columns[-2:]
    study = lsdata.study(EXPECTED / "features.csv", measures=[first], correlate=[second])
    assert list(study.subjects[first]) == pytest.approx(list(then.groupby("subject")[first].mean()))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """The release's MLflow store, rebuilt from its dump."""
    folder = tmp_path_factory.mktemp("store")
    shutil.copytree(EXPECTED / "store/artifacts", folder / "mlruns/artifacts")
    dump = (EXPECTED / "store/mlflow.sql").read_text(encoding="utf-8")
    with closing(sqlite3.connect(folder / "mlruns/mlflow.db")) as database:
        database.executescript(dump.replace("{folder}", folder.as_posix()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{folder}/mlruns/mlflow.db")
        yield folder / "mlruns"


@pytest.mark.parametrize(
    ("name", "uri"),
    [("raw", "models:/crackles/1"), ("raw", "{}"), ("iem-fd", "runs:/{}/model"), ("cnn", "{}")],
)
def test_a_logged_model_predicts_the_same(name, uri, store, stranger):
    assert_as_released(lsdata.predict(uri.format(RUNS[name]), stranger), f"logged-{name}")


def test_mlflow_itself_opens_a_logged_model(store, stranger):
    import mlflow

    model = mlflow.pyfunc.load_model(str(store / "artifacts" / RUNS["iem-fd"] / "artifacts/model"))
    assert_as_released(model.predict([str(stranger)]), "logged-iem-fd")


def test_a_logged_recipe_repeats_its_run_beside_the_old_ones(store, cohort, stranger):
    from mlflow import MlflowClient

    client = MlflowClient()
    before = {run.info.run_id: run.to_dictionary() for run in client.search_runs(["1"])}
    assert set(RUNS.values()) < set(before)
    model = lsdata.train(store / "artifacts" / RUNS["iem-fd"] / "artifacts/recipe.yaml", cohort)
    released = lsdata.load_model(RUNS["iem-fd"])
    assert not list(lost(dict.fromkeys(released.recipe), model.recipe))
    assert model.recipe["features"] == released.recipe["features"]
    then = pd.read_csv(EXPECTED / "tables/logged-iem-fd.csv")
    assert list(lsdata.predict(model, stranger)["predicted"]) == list(then["predicted"])
    assert client.get_run(model.provenance["run_id"]).info.status == "FINISHED"
    for run_id, run in before.items():
        now = client.get_run(run_id).to_dictionary()
        assert now["info"] == run["info"]
        assert all(run["data"][part].items() <= now["data"][part].items() for part in ("metrics", "params"))
