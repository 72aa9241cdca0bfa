"""Telling a recording's format from its first bytes, since a suffix is often wrong."""

import re
from pathlib import Path
from typing import BinaryIO

from lsdata.audio.mp3 import first_frame

PROPRIETARY = {".zsa": "Littmann StethAssist", ".e4k": "Littmann 4000"}
# What libsndfile does not read, under the names of FFmpeg's demuxers.
DECODED_SUFFIXES = {
    **dict.fromkeys((".m4a", ".mp4", ".3gp"), "mov"),
    ".aac": "aac",
    ".webm": "matroska",
    **dict.fromkeys((".mov", ".3gpp", ".3ga", ".m4b"), "mov"),
    **dict.fromkeys((".weba", ".mka", ".mkv"), "matroska"),
    ".amr": "amr",
    ".wma": "asf",
}
# In order of preference, where one recording is there in two formats.
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".aiff", ".aif", ".aifc", ".w64", ".rf64", ".caf", ".au"),
    *(".ogg", ".oga", ".opus", ".mp3", *DECODED_SUFFIXES, *PROPRIETARY),
)
_SIGNATURES = {
    "wav": rb"RIF[FX]....WAVE",
    "rf64": rb"RF64....WAVE",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "aiff": rb"FORM....AIF[FC]",
    "au": rb"\.snd",
    "caf": rb"caff\x00\x01",
    "flac": rb"fLaC",
    "ogg": rb"OggS\x00",
    # Photographs come in the same container.
    "mov": rb"\x00...(ftyp(?!hei|hev|mif1|msf1|avi[fs]|crx)|moov|mdat|wide)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "amr": rb"#!AMR",
    "aac": rb"\xff[\xf0\xf1\xf8\xf9]",
}


def sniff(file: BinaryIO, *, suffix: str = "") -> tuple[str | None, int]:
    """The format, if it is a known one, and where it starts: after any ID3 tags."""
    start = file.seek(0)
    while (head := file.read(16))[:3] == b"ID3" and len(head) == 16:
        start = file.seek(start + id3_length(head))
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name, start
    # Two frames could turn up by chance in other data, so only a likely MP3 is searched.
    found = first_frame(file, start, search=start > 0 or suffix == ".mp3")
    return (None, start) if found is None else ("mp3", found)


def id3_length(head: bytes) -> int:
    """The length of the ID3v2 tag that starts with these ten bytes."""
    length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(head[6:10])))
    return 10 + length + 10 * bool(head[5] & 0x10)


def holds_sound(path: Path) -> bool:
    """Whether a file starts as a recording does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return sniff(file)[0] is not None
    except OSError:
        return False
