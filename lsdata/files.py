"""Finding files, and writing them whole or not at all."""

import hashlib
import os
import re
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lsdata.errors import InputError

StrPath = str | os.PathLike[str]


def walk(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """Files below a folder with one of the suffixes in any case, without hidden and macOS litter."""
    found: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
        found += [
            Path(parent, name)
            for name in names
            if not name.startswith((".", "~$")) and os.path.splitext(name)[1].lower() in suffixes
        ]
    return sorted(found)


def file_digest(path: StrPath) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def text_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, or as much more of its path as tells it from the others."""
    full = [Path(os.path.abspath(path)) for path in paths]
    folders: dict[str, list[Path]] = {}
    for path in full:
        folders.setdefault(path.stem.casefold(), []).append(path.parent)
    below = [path.relative_to(os.path.commonpath(folders[path.stem.casefold()])) for path in full]
    names = [path.with_suffix("").as_posix() for path in below]
    uses = Counter(name.casefold() for name in names)
    return [
        name if uses[name.casefold()] == 1 else path.as_posix()
        for name, path in zip(names, below, strict=True)
    ]


def safe_name(name: str) -> str:
    """One path component that cannot leave its folder. An altered name gets a digest, to stay unique."""
    plain = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).lstrip(". ").encode(errors="replace")[:180]
    kept = plain.decode(errors="ignore")
    return name if kept == name and name else f"{kept}-{text_digest(name)[:8]}"


def protect_inputs(outputs: Iterable[StrPath], inputs: Iterable[StrPath]) -> None:
    """Refuse when an output would replace one of the inputs."""
    read = {os.path.realpath(path) for path in inputs}
    for output in outputs:
        # A manifest is somebody's input, even where this command did not read it.
        is_manifest = Path(output).stem.lower() == "manifest" and os.path.isfile(output)
        if is_manifest or os.path.realpath(output) in read:
            raise InputError(f"{output}: this is one of the inputs and would be overwritten. Change --out.")


def output_folder(path: StrPath) -> Path:
    """Create the folder now, so that a bad --out is refused before any long work."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file has that name" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot make this folder ({cause}). Choose another place.") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: this folder is not writable. Choose another place.")
    return folder


def temporary_sibling(path: Path) -> Path:
    return output_folder(path.parent) / f".{uuid.uuid4().hex}{path.suffix}"


@contextmanager
def atomic_file(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which becomes `path` if the block succeeds."""
    target = Path(path)
    temporary = temporary_sibling(target)
    try:
        yield temporary
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    with atomic_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")
