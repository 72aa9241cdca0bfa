"""`lsdata extent`."""

from pathlib import Path
from typing import Annotated

import typer

import lsdata
from lsdata.cli.app import Jobs, app, listed, note


@app.command()
def extent(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A stereo recording, or the first of two.")],
    second: Annotated[Path | None, typer.Argument(metavar="[SECOND]", help="Recorded with it.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the tables here.")] = None,
    channels: Annotated[
        str | None, typer.Option(metavar="A,B", help="Two channels of a file with more, counting from 0.")
    ] = None,
    examples: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Fit classes to these: path, subject, severity, [second_path]."),
    ] = None,
    by: Annotated[
        str, typer.Option(help="The measure to classify by: peak_raw, peak_normalised or delay_iqr_ms.")
    ] = "peak_raw",
    method: Annotated[str, typer.Option(help="crackle-net, lung-net, pal, yi or hilbert.")] = "crackle-net",
    max_delay_ms: Annotated[float, typer.Option(help="The longest delay between the microphones.")] = 10.0,
    high_pass_hz: Annotated[float, typer.Option(help="Leave lower sound out of the two peaks.")] = 0.0,
    jobs: Jobs = None,
) -> None:
    """Experimental: measure the extent of crackles with two microphones."""
    with lsdata.workers(jobs):
        result = lsdata.extent(
            file,
            second,
            out=out,
            channels=None if channels is None else listed(channels, int),
            examples=examples,
            by=by,
            method=method,
            max_delay_ms=max_delay_ms,
            high_pass_hz=high_pass_hz,
        )
    # The raw peak of quiet sound is far too small for a fixed number of decimals.
    for name, value in result.extent.fillna("-").to_dict("records")[0].items():
        typer.echo(f"{name:<17}{value:.4g}" if isinstance(value, float) else f"{name:<17}{value}")
    if examples:
        typer.echo(f"\n{result.classes.to_string(index=False, float_format='{:.3g}'.format)}")
    else:
        note("No severity is given, as no limits are published. Fit your own with --examples.")
    note("Experimental: these measures have never been checked against imaging.")
