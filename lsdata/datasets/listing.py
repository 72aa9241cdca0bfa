"""The files of a folder, listed once for all loaders."""

from collections.abc import Iterator
from pathlib import Path
from re import Match, Pattern

from lsdata.audio.read import AUDIO_SUFFIXES
from lsdata.errors import InputError, some, warn
from lsdata.files import walk
from lsdata.tables import TABLE_SUFFIXES


class Listing:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        files = walk(folder, {*AUDIO_SUFFIXES, *TABLE_SUFFIXES, ".txt", ".json"})
        self.audio = [path for path in files if path.suffix.lower() in AUDIO_SUFFIXES]
        self.others = [path for path in files if path.suffix.lower() not in AUDIO_SUFFIXES]

    def named(self, pattern: Pattern[str]) -> list[Path]:
        """The tables and label files whose whole name matches."""
        return [path for path in self.others if pattern.fullmatch(path.name)]

    def pairs(
        self, stem: Pattern[str], label_ending: str | None
    ) -> Iterator[tuple[Match[str], Path, Path | None]]:
        """(name, audio, label file) of each recording named like `stem`, even where one file is missing."""
        audio: dict[str, Path] = {}
        for path in sorted(self.audio, key=lambda path: AUDIO_SUFFIXES.index(path.suffix.lower())):
            audio.setdefault(path.stem, path)
        labels: dict[str, Path] = {}
        for path in self.others:
            if label_ending and path.name.lower().endswith(label_ending):
                name = path.name[: -len(label_ending)]
                if name in labels and stem.fullmatch(name) and labels[name].read_bytes() != path.read_bytes():
                    raise InputError(f"{path}: differs from {labels[name]}. Keep one, or name a subfolder.")
                labels.setdefault(name, path)
        if strays := [path.name for name, path in audio.items() if not stem.fullmatch(name)]:
            warn(f"{self.folder}: not named like the rest of this corpus, so left out: {some(strays)}.")
        for name in sorted({*audio, *labels}):
            if match := stem.fullmatch(name):
                yield match, audio.get(name) or labels[name].with_name(f"{name}.wav"), labels.get(name)

    def has(self, stem: Pattern[str], label_ending: str | None) -> bool:
        """Whether any recording or label file is named like `stem`."""
        names = [path.stem for path in self.audio]
        if label_ending:
            names += [path.name.removesuffix(label_ending) for path in self.others]
        return any(stem.fullmatch(name) for name in names)
