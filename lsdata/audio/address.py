"""A recording's address: its path, and perhaps the channel to use, as in `a.wav#channel=1`.

It is plain text, so it passes unharmed through tables, groupings and workers, and two channels of one file
stay two recordings. Whoever makes an address has given the file's warnings, so reading it gives none.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

from lsdata.files import StrPath, file_digest, text_digest

_ADDRESS = re.compile(r"(?P<file>.+)#channel=(?P<channel>\d+|all)", re.DOTALL)


class Address(NamedTuple):
    file: Path
    channel: int | None
    warned: bool


def address_of(path: StrPath, channel: int | None) -> str:
    return f"{file_of(path)}#channel={'all' if channel is None else channel}"


def parse_address(path: StrPath) -> Address:
    """
    >>> parse_address(address_of("a.wav", 1)).channel, parse_address("a.wav").channel
    (1, None)
    """
    match = _ADDRESS.fullmatch(os.fspath(path))
    if not match or os.path.exists(path):
        return Address(Path(path), None, False)
    return Address(Path(match["file"]), None if match["channel"] == "all" else int(match["channel"]), True)


def file_of(path: StrPath) -> Path:
    return parse_address(path).file


def audio_digest(path: StrPath) -> str:
    """A hash of the file, and of the channel if one is chosen."""
    file, channel, _ = parse_address(path)
    return file_digest(file) if channel is None else text_digest(file_digest(file), channel)
