"""Telling tags from sound, where a WAV header's length cannot be trusted."""

import re
from typing import BinaryIO

from lsdata.audio.formats import id3_length

_CHUNKS = rb"LIST|[iI][dD]3 |iXML|bext|cue |smpl|_PMX|JUNK|PAD |DISP"
_TAG = re.compile(rb"ID3|TAG|APETAGEX|LYRICSBEGIN|<\?xml|" + _CHUNKS)
_TAIL_BYTES = 2**20


def starts_as_tag(following: bytes, remaining: int) -> bool:
    """Whether the first of the `remaining` bytes after the sound are padding, a chunk, a tag or text."""
    unpadded = following.lstrip(b"\0")
    if not unpadded:
        return remaining <= len(following)
    is_chunk = any(
        chunk[:4].rstrip().replace(b"_", b"x").isalnum() and int.from_bytes(chunk[4:8], "little") < remaining
        for chunk in (following, following[1:])
    )
    # Quiet 8-bit sound is printable too, but has no spaces or quotation marks.
    is_text = re.fullmatch(rb'(?=.*[ "=:])[\t-\r -~]{12,}\0*', unpadded, re.DOTALL)
    return bool(is_chunk or is_text or _TAG.match(unpadded) or _TAG.match(following[1:]))


def before_tags(file: BinaryIO, start: int, end: int) -> int:
    """Where the sound from `start` stops, if the file ends in tags."""
    while True:
        file.seek(max(end - _TAIL_BYTES, start))
        length = _last_tag(file.read(min(end - start, _TAIL_BYTES)))
        if not 0 < length <= end - start:
            return end
        end -= length


def _last_tag(tail: bytes) -> int:
    if len(tail) >= 128 and tail[-128:-125] == b"TAG":
        return 128
    if len(tail) >= 32 and tail[-32:-24] == b"APETAGEX":
        return int.from_bytes(tail[-20:-16], "little") + 32 * (tail[-9] >> 7)
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return int(tail[-15:-9]) + 15
    for match in re.finditer(rb"(%b)(....)|ID3[\x02-\x04]......" % _CHUNKS, tail, re.DOTALL):
        length = 8 + int.from_bytes(match[2], "little") if match[1] else id3_length(match[0])
        if len(tail) - match.start() - length in (0, 1):
            return len(tail) - match.start()
    return 0
