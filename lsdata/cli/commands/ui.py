"""`lsdata ui`."""

import os
from typing import Annotated

import typer

from lsdata.cli.app import app
from lsdata.errors import InputError


@app.command()
def ui(port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = 5000) -> None:
    """Browse the runs in MLflow, on this machine alone."""
    import socket
    import subprocess

    from lsdata.tracking.runs import ui_command

    command = ui_command(port)
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another --port."
        ) from None
    typer.echo(f"The runs are at http://127.0.0.1:{port} in a few seconds. Ctrl-C stops the server.")
    # Its job runner serves language-model features, and would start a dozen processes.
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    if os.name == "posix":
        os.execv(command[0], command)
    raise typer.Exit(subprocess.call(command))
