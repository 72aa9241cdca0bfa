"""How large a recording may be."""

from pathlib import Path

from lsdata.errors import InputError

MAX_DURATION_S = 12 * 3600
MAX_CHANNELS = 32
MAX_RATE_HZ = 384_000
MAX_SAMPLES = 2**30
# The lowest rate of a file. The methods need twice this, and get it by resampling.
LOWEST_RATE_HZ = 2000


def check_limits(path: Path, sr: int, channels: int, frames: int) -> None:
    if frames == 0:
        raise InputError(f"{path}: the recording is empty: it has no samples. Copy it from the device again.")
    for what, value, limit, remedy in (
        ("channels", channels, MAX_CHANNELS, "Export fewer channels"),
        ("Hz", sr, MAX_RATE_HZ, "Resample it"),
        ("seconds", frames // sr, MAX_DURATION_S, "Split it"),
        ("samples", frames * channels, MAX_SAMPLES, "Split or resample it"),
    ):
        if value > limit:
            raise InputError(f"{path}: {value:,} {what} is over the limit of {limit:,}. {remedy}.")
