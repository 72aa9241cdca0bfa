"""`lsdata ui`."""

from typing import Annotated

import typer

from lsdata.cli.app import app, note


@app.command()
def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1; or the next free one.")] = 5000,
    run: Annotated[str | None, typer.Option(metavar="ID", help="Open this run, not the table.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser, if there is one.")] = True,
) -> None:
    """Browse the runs in MLflow, on this machine alone."""
    from lsdata.tracking.ui import ui as serving

    with serving(port=port, run=run, browser=browser) as server:
        if server.port not in (None, port):
            note(f"Port {port} is taken, so this is on {server.port}.")
        typer.echo(f"The runs are at {server.address}")
        if server.port:
            note("Ctrl-C stops the server.")
        server.wait()
