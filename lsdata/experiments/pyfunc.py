"""What `mlflow.pyfunc.load_model` calls. Logged models name this module, so it must keep its name."""

from typing import Any

import numpy as np
import pandas as pd

from lsdata.model_folder import Model, read_model
from lsdata.training.use import predict


class _PathModel:
    def __init__(self, model: Model) -> None:
        self._model = model

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """`model_input` is a path, a list of paths, or a table with a `path` column."""
        if isinstance(model_input, pd.DataFrame | dict):
            model_input = model_input["path" if "path" in model_input else next(iter(model_input))]
        paths = [str(path) for path in np.ravel(np.asarray(model_input, dtype=object))]
        return predict(self._model, paths)


def _load_pyfunc(data_path: str) -> _PathModel:
    return _PathModel(read_model(data_path))
