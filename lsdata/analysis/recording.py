"""The job that `analyze` does for each file."""

from lsdata.analysis.findings import Findings, Methods
from lsdata.analysis.long_recording import analyze_sound
from lsdata.audio.address import file_of
from lsdata.audio.read import open_audio
from lsdata.errors import InputError, naming
from lsdata.report.payload import recording_payload


def analyze_file(path: str, methods: Methods, separator: str | None) -> tuple[Findings, str] | str:
    """The findings and, given a separator, the report's payload; or else the refusal."""
    try:
        with naming(file_of(path)), open_audio(path) as sound:
            found = analyze_sound(sound, methods)
            if separator is None:
                return found, ""
            return found, recording_payload(sound, sound.sr, found, separator, methods.models.get(separator))
    except InputError as error:
        return str(error)
