"""What soundfile leaves to us: wrong lengths in headers, and phone recordings."""

import io
import shutil
import struct
import subprocess
from pathlib import Path

from lsdata.errors import InputError

# The demuxer is named so that a playlist under an audio name cannot make ffmpeg open other sources.
FFMPEG_FORMATS = {".m4a": "mov", ".mp4": "mov", ".3gp": "mov", ".aac": "aac", ".webm": "matroska"}
_STREAMED_LENGTH = 0x7FFF0000
_SLACK_BYTES = 1024


def truncated(path: Path) -> InputError:
    return InputError(
        f"{path}: the file is truncated: it ends before its header says it should. Copy it from the device "
        "again, or re-save what is left with an audio editor."
    )


def with_true_length(path: Path) -> Path | io.BytesIO:
    """The file, or a copy in memory whose WAV header gives the length of the sound that is there.

    A recorder that streams leaves a placeholder, or two lengths that disagree. A file cut short
    afterwards has two lengths that agree on more than there is.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] == b"FORM" and _STREAMED_LENGTH > int.from_bytes(head[4:8], "big") > size + _SLACK_BYTES:
            raise truncated(path)
        if head[:4] == b"OggS" and not _ogg_ends(file, size):
            raise truncated(path)
        if head[:4] != b"RIFF" or head[8:] != b"WAVE":
            return path
        while len(chunk := file.read(8)) == 8:
            name, stated = struct.unpack("<4sI", chunk)
            if name == b"data":
                break
            file.seek(stated + stated % 2, io.SEEK_CUR)
        else:
            raise truncated(path)
        start = file.tell()
        present = size - start
        if stated > present:
            lengths_agree = int.from_bytes(head[4:8], "little") + 8 >= start + stated
            if lengths_agree and present + _SLACK_BYTES < stated < _STREAMED_LENGTH:
                raise truncated(path)
            return path
        file.seek(start + stated)
        if present - stated < 8 or _is_metadata(file.read(10), present - stated):
            return path
    repaired = bytearray(path.read_bytes())
    repaired[4:8] = struct.pack("<I", min(size - 8, 2**32 - 1))
    repaired[start - 4 : start] = struct.pack("<I", min(present, 2**32 - 1))
    return io.BytesIO(repaired)


def _is_metadata(following: bytes, remaining: int) -> bool:
    """Whether the bytes after the sound are another chunk or a tag, perhaps after one byte of padding."""
    return any(
        chunk[:3] in (b"ID3", b"TAG")
        or (
            chunk[:4].rstrip().replace(b"_", b"x").isalnum()
            and int.from_bytes(chunk[4:8], "little") < remaining
        )
        for chunk in (following, following[1:])
    )


def _ogg_ends(file: io.BufferedReader, size: int) -> bool:
    """Whether the last Ogg page is all there."""
    file.seek(max(size - 66000, 0))
    tail = file.read()
    page = tail[tail.rfind(b"OggS") :]
    return len(page) > 27 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


def decode_with_ffmpeg(path: Path, max_duration_s: float, max_bytes: int) -> io.BytesIO:
    """The file's first audio stream as AU, a format that needs no length in its header."""
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None:
        raise InputError(
            f"{path}: {path.suffix} files are read through ffmpeg, which is not installed. "
            "Install ffmpeg, or convert the file to WAV."
        )
    source = ["-protocol_whitelist", "file", "-f", FFMPEG_FORMATS[path.suffix.lower()]]
    limits = ["-t", str(max_duration_s), "-fs", str(max_bytes)]
    output = ["-map", "0:a:0", *limits, "-c:a", "pcm_f32be", "-f", "au", "-"]
    command = [ffmpeg, "-nostdin", "-v", "error", "-xerror", *source, "-i", f"file:{path}", *output]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition(": ")[2]
        raise InputError(f"{path}: ffmpeg cannot decode it ({cause}). Export it again, as WAV.")
    return io.BytesIO(done.stdout)
