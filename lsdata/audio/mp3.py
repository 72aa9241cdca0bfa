"""An MP3's true length. Without a header that gives it, libsndfile guesses it from the first frame."""

import re
import struct
from typing import BinaryIO, NamedTuple

_KBITS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
)
_RATE_DIVISORS = {0: 4, 2: 2, 3: 1}
_SYNC = re.compile(rb"\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb])")
_SEARCHED_BYTES = 65536


class Frames(NamedTuple):
    """What a walk through the frames finds. `stated` is the count in a Xing, Info or VBRI header."""

    found: int
    samples_each: int
    stated: int | None
    start: int
    stop: int
    is_cut: bool


def _frame_length(header: bytes) -> int:
    """The bytes in a Layer III frame; 0 if this is not the start of one."""
    if len(header) < 4 or not _SYNC.match(header) or (rate := header[2] >> 2 & 3) == 3:
        return 0
    version = header[1] >> 3 & 3
    sr = (44100, 48000, 32000)[rate] // _RATE_DIVISORS[version]
    kbits = _KBITS[version == 3][header[2] >> 4]
    return kbits and (144_000 if version == 3 else 72_000) * kbits // sr + (header[2] >> 1 & 1)


def first_frame(file: BinaryIO, start: int, *, search: bool) -> int | None:
    """Where three frames first follow one another: at `start`, or with `search` soon after it."""
    file.seek(start)
    data = file.read(_SEARCHED_BYTES if search else 4096)
    for first in (match.start() for match in _SYNC.finditer(data)) if search else [0]:
        at = first
        for _ in range(3):
            if not (length := _frame_length(data[at : at + 4])):
                break
            at += length
        else:
            return start + first
    return None


def _tag_at(header: bytes) -> int:
    """Where a Xing header would be in a frame: after its side information."""
    is_mono = header[3] >> 6 == 3
    return 4 + ((17 if is_mono else 32) if header[1] >> 3 & 3 == 3 else (9 if is_mono else 17))


def walk_frames(file: BinaryIO, start: int, size: int) -> Frames:
    """Count the frames of sound, past any tags between files that were joined."""
    file.seek(start)
    first = file.read(64)
    tag, stated = first[_tag_at(first) :], None
    if tag[:4] in (b"Xing", b"Info") or first[36:40] == b"VBRI":
        counted = first[50:54] if first[36:40] == b"VBRI" else tag[8:12] * (tag[7] & 1)
        stated = int.from_bytes(counted, "big") or None
        start += _frame_length(first)
    count, stop, length = 0, start, 0
    at: int | None = start
    while at is not None:
        file.seek(at)
        if not (length := _frame_length(file.read(4))):
            at = first_frame(file, at, search=True)
        elif at + length > size:
            break
        else:
            count, stop = count + 1, at + length
            at = stop
    return Frames(count, 1152 if first[1] >> 3 & 3 == 3 else 576, stated, start, stop, length > 0)


def length_header(first: bytes, count: int) -> bytes:
    """A Xing frame, to put before `count` frames of which the first starts with these bytes."""
    header = bytes([0xFF, first[1] | 1, 0x90 | first[2] & 0x0C, first[3]])
    frame = header.ljust(_tag_at(header), b"\0") + b"Xing" + struct.pack(">II", 1, count)
    return frame.ljust(_frame_length(header), b"\0")
