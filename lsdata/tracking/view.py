"""How MLflow's UI is made to open on the scores."""

import json

_NAME = "lsdata"
TAG = f"mlflow.sharedViewState.{_NAME}"
# A view cannot unfold nested runs, but a table sorted by a tag is flat. This keeps arms by their parent.
ORDER_TAG = "lsdata.order"
EXPERIMENT_TAGS = {
    # Without it, the UI opens on its pages for language models.
    "mlflow.experimentKind": "custom_model_development",
}
_WIDTHS = {
    "tags.`result`": 400,
    "metrics.`score`": 90,
    "metrics.`delta`": 90,
    "attributes.`Models`": 130,
    "attributes.`Dataset`": 170,
}
# And without this, on their menus.
_MENUS = "workflowType=machine_learning"


def saved_view() -> str:
    """The value of the experiment's tag that the UI lists under Views."""
    state = {
        "selectedColumns": list(_WIDTHS),
        "columnOrder": list(_WIDTHS),
        "columnWidths": _WIDTHS,
        "orderByKey": f"tags.`{ORDER_TAG}`",
        "orderByAsc": False,
    }
    return json.dumps({"name": "lsdata scores", "createdAt": 0, "state": json.dumps(state)})


def page_address(server: str, experiment_id: str, run_id: str | None = None) -> str:
    """The experiment's table of training runs, or one run's page."""
    runs = f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs"
    return f"{runs}/{run_id}?{_MENUS}" if run_id else f"{runs}?{_MENUS}&viewStateShareKey={_NAME}"
