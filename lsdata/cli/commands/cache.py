"""`lsdata cache`."""

import re
from typing import Annotated

import typer

from lsdata.cli.app import app
from lsdata.errors import InputError


@app.command()
def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all that no running job holds.")] = False,
    limit: Annotated[
        str | None,
        typer.Option(metavar="SIZE", help="Keep it below this from now on, such as 500MB or 20GB."),
    ] = None,
) -> None:
    """Show the cache's place and size, clear it, or set its limit."""
    from lsdata.extraction import cache_space

    if limit and re.fullmatch(r"[1-9]\d{0,5}(\.\d+)?", limit.strip()):
        raise InputError(f"--limit {limit} has no unit. Write one such as {limit}MB or {limit}GB.")
    state = cache_space.cache(clear=clear, limit=limit)
    typer.echo(f"folder   {state.folder}")
    typer.echo(f"entries  {state.entries}")
    typer.echo(f"size     {_size(state.size_bytes)}")
    typer.echo(f"limit    {_size(state.limit_bytes)}")
    if state.held_bytes:
        typer.echo(f"in use   {_size(state.held_bytes)}, by running jobs")


def _size(count: int) -> str:
    return f"{count / 1e9:.2f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
