"""What a classifier hears: `raw` sound, a separator's two parts, or `raw+NAME`, all three."""

from lsdata.errors import choose
from lsdata.separation import RAW, separators

_WITH_RAW = f"{RAW}+"


def check_front_end(name: str) -> str:
    plain = separators()
    choose("front end", name, dict.fromkeys([RAW, *plain, *(_WITH_RAW + own for own in plain)]))
    return name


def separator_of(front_end: str) -> str | None:
    """
    >>> [separator_of(name) for name in ("raw", "iem-fd", "raw+iem-fd")]
    [None, 'iem-fd', 'iem-fd']
    """
    return None if front_end == RAW else front_end.removeprefix(_WITH_RAW)


def keeps_raw(front_end: str) -> bool:
    return front_end == RAW or front_end.startswith(_WITH_RAW)
