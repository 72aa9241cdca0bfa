"""Opening a model, wherever it is kept."""

import os

from lsdata.files import StrPath
from lsdata.model_folder import DESCRIPTION, Model, read_model
from lsdata.resources import MODELS
from lsdata.tracking.models import fetched_model, is_model_uri


def load_model(model: Model | StrPath) -> Model:
    """Open a model, wherever it is kept.

    Parameters
    ----------
    model : Model, path or str
        A model folder, a shipped model's name, the id of an MLflow run or logged model, or a `runs:/` or
        `models:/` URI. A `Model` is returned as it is.

    Returns
    -------
    Model
        With its `kind`, `recipe` and `provenance`.
    """
    if isinstance(model, Model):
        return model
    name = os.fspath(model)
    if not os.path.exists(os.path.join(name, DESCRIPTION)):
        if is_model_uri(name):
            with fetched_model(name) as folder:
                return read_model(folder)
        if name in (path.name for path in MODELS.iterdir()):
            return read_model(MODELS / name)
        if os.path.exists(logged := os.path.join(name, "data", "lsdata")):
            return read_model(logged)
    return read_model(name)
