"""What libsndfile and FFmpeg leave to us: files cut short, and wrong lengths in headers."""

import io
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal

from lsdata.audio.tags import before_tags, starts_as_tag
from lsdata.errors import InputError

# A recorder that streams cannot go back to write the length, and leaves 0 or a number from here up.
_STREAMED_LENGTH = 0x7F000000
_STREAMED_LENGTH_64 = 2**62
_SLACK_BYTES = 1024
_SEGMENT, _CLUSTER, _BLOCKS = 0x18538067, 0x1F43B675, (0xA3, 0xA0)
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")


def truncated(path: Path) -> InputError:
    return InputError(
        f"{path}: the file is truncated: it ends before its header says it should. Copy it from the device "
        "again, or re-save what is left with an audio editor."
    )


class Spliced(io.RawIOBase):
    """A new header and then a stretch of a file, read as one file without a copy in memory."""

    def __init__(self, header: bytes, file: BinaryIO, start: int, stop: int) -> None:
        self._header, self._file, self._start = header, file, start
        self._size, self._at = len(header) + stop - start, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readinto(self, buffer: Any) -> int:
        count = max(min(len(buffer), self._size - self._at), 0)
        data = self._header[self._at : self._at + count]
        if len(data) < count:
            self._file.seek(self._start + self._at + len(data) - len(self._header))
            data += self._file.read(count - len(data))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def mended_wav(path: Path, file: BinaryIO, offset: int, size: int) -> Spliced | None:
    """A WAV or RF64 file whose header gives the length of the sound that is there; None if its own does.

    A recorder that streams leaves a placeholder, or two lengths that disagree. A file cut short
    afterwards has two lengths that agree on more than there is.
    """
    file.seek(offset)
    head = file.read(44)
    order: Literal["big", "little"] = "big" if head[:4] == b"RIFX" else "little"
    file.seek(offset + 12)
    while len(chunk := file.read(8)) == 8 and chunk[:4] != b"data":
        length = int.from_bytes(chunk[4:], order)
        file.seek(length + length % 2, io.SEEK_CUR)
    if len(chunk) < 8:
        raise truncated(path)
    start = file.tell()
    is_64 = head[12:16] == b"ds64"
    width, whole_at, data_at = (8, 20, 28) if is_64 else (4, 4, start - offset - 4)
    file.seek(offset)
    header = bytearray(file.read(start - offset))
    whole, stated = (int.from_bytes(header[at : at + width], order) for at in (whole_at, data_at))
    present = size - start
    if stated > present:
        is_placeholder = stated >= (_STREAMED_LENGTH_64 if is_64 else _STREAMED_LENGTH)
        if not is_placeholder and whole + 8 >= len(header) + stated and stated > present + _SLACK_BYTES:
            raise truncated(path)
        stop = before_tags(file, start, size)
    else:
        file.seek(start + stated)
        if present - stated < 8 or starts_as_tag(file.read(4096), present - stated):
            return None
        stop = before_tags(file, start + stated, size)
    for at, length in ((whole_at, len(header) - 8 + stop - start), (data_at, stop - start)):
        header[at : at + width] = min(length, 256**width - 1).to_bytes(width, order)
    return Spliced(bytes(header), file, start, stop)


def is_cut_short(format_name: str, file: BinaryIO, offset: int, size: int) -> bool:
    """Whether a container says that it holds more than the file does."""
    file.seek(offset)
    try:
        return format_name in _IS_CUT and _IS_CUT[format_name](file, size)
    except struct.error:
        return True


def _stated_length(at: int, layout: str, streamed: int) -> Callable[[BinaryIO, int], bool]:
    def is_cut(file: BinaryIO, size: int) -> bool:
        return streamed > struct.unpack_from(layout, file.read(24), at)[0] > size + _SLACK_BYTES

    return is_cut


def is_chained_ogg(file: BinaryIO, offset: int, size: int) -> bool:
    """Whether the first and last pages have different serial numbers."""
    file.seek(offset + 14)
    return file.read(4) != _last_ogg_page(file, size)[14:18]


def _last_ogg_page(file: BinaryIO, size: int) -> bytes:
    file.seek(max(size - 66000, 0))
    tail = file.read()
    return tail[tail.rfind(b"OggS") :]


def _ogg_is_cut(file: BinaryIO, size: int) -> bool:
    page = _last_ogg_page(file, size)
    return len(page) <= 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])


def _caf_is_cut(file: BinaryIO, size: int) -> bool:
    file.seek(8, io.SEEK_CUR)
    while True:
        name, length = struct.unpack(">4sq", file.read(12))
        if name == b"data" or not 0 <= length <= size:
            return file.tell() + length > size + _SLACK_BYTES
        file.seek(length, io.SEEK_CUR)


def _boxes(file: BinaryIO, at: int, size: int) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and length of an MP4's outer boxes. At each, the file stands past its header."""
    while at + 8 <= size:
        file.seek(at)
        length, name = struct.unpack(">I4s", file.read(8))
        length = int.from_bytes(file.read(8)) if length == 1 else length or size - at
        yield name, at, length
        at += length if length >= 8 else size


def _mov_is_cut(file: BinaryIO, size: int) -> bool:
    names = set()
    for name, at, length in _boxes(file, file.tell(), size):
        if at + length > size or length < 8:
            # Some phones append data of their own, which is no box.
            return name in (b"mdat", b"moov", b"moof") or b"moov" not in names
        names.add(name)
    return b"moov" not in names


def sound_tracks(file: BinaryIO, size: int) -> int:
    """How many an MP4 or QuickTime file has."""
    for name, _, length in _boxes(file, 0, size):
        if name == b"moov":
            return len(re.findall(rb"hdlr.{8}soun", file.read(min(length, size)), re.DOTALL))
    return 0


def _matroska_is_cut(file: BinaryIO, size: int) -> bool:
    """A browser gives no length for the segment or its clusters, so the blocks in them are followed."""
    while file.tell() < size:
        (name, _), (length, bits) = _ebml_number(file), _ebml_number(file)
        if not bits:
            # What is no element is padding, unless the file ends inside a header.
            return name != 0 and file.tell() >= size
        length -= 2**bits
        if name in (_SEGMENT, _CLUSTER) and length == 2**bits - 1:
            continue
        if file.tell() + length > size:
            return True
        if name == _SEGMENT and length:
            return False
        file.seek(length, io.SEEK_CUR)
    return False


def _ebml_number(file: BinaryIO) -> tuple[int, int]:
    """A number with its leading marker bit, and how many bits follow that; 0 bits if there is none."""
    first = file.read(1)
    width = 9 - first[0].bit_length() if first else 9
    data = first + file.read(width - 1)
    return (int.from_bytes(data, "big"), 7 * width) if len(data) == width < 9 else (0, 0)


def _asf_is_cut(file: BinaryIO, size: int) -> bool:
    head = file.read(65536)
    at = head.find(_ASF_PROPERTIES)
    return at > 0 and struct.unpack_from("<Q", head, at + 40)[0] > size + _SLACK_BYTES


_IS_CUT = {
    "aiff": _stated_length(4, ">I", _STREAMED_LENGTH),
    "au": _stated_length(8, ">I", _STREAMED_LENGTH),
    "w64": _stated_length(16, "<Q", _STREAMED_LENGTH_64),
    "ogg": _ogg_is_cut,
    "caf": _caf_is_cut,
    "mov": _mov_is_cut,
    "matroska": _matroska_is_cut,
    "asf": _asf_is_cut,
}
