"""Visits that are named for the time since the start: `baseline`, `6 weeks`, `month 3`, `day -7`."""

import re
from collections.abc import Sequence

START = re.compile(r"baseline|bl|pre|before|admission|initial|enroll?ment")
_DAYS = {
    "h|hrs?|hours?": 1 / 24,
    "d|days?": 1,
    "w|wks?|weeks?": 7,
    "m|mo|months?": 30.4,
    "y|yrs?|years?": 365,
}
_UNIT, _NUMBER = f"(?P<unit>{'|'.join(_DAYS)})", r"(?P<number>\d+(\.\d+)?)"
_SPELLINGS = (rf"{_UNIT}(?P<sign>[ _]?[-+]?){_NUMBER}", rf"(?P<sign>[-+]?){_NUMBER}[ _-]?{_UNIT}")


def elapsed_days(names: Sequence[str]) -> dict[str, float] | None:
    """The day of each lower-case name; None unless all of them name one.

    >>> elapsed_days(["6 weeks", "day -7", "baseline"])
    {'6 weeks': 42.0, 'day -7': -7.0, 'baseline': 0}
    """
    found = {
        name: next(filter(None, (re.fullmatch(spelling, name) for spelling in _SPELLINGS)), None)
        for name in names
        if not START.fullmatch(name)
    }
    matches = {name: match for name, match in found.items() if match}
    if not matches or len(matches) < len(found):
        return None
    # In day-1 and day-7, the sign only joins.
    is_joined = all(match["sign"] == "-" and match.start("sign") > 0 for match in matches.values())
    days = {}
    for name, match in matches.items():
        size = next(size for unit, size in _DAYS.items() if re.fullmatch(unit, match["unit"]))
        days[name] = float(match["number"]) * size * (-1 if "-" in match["sign"] and not is_joined else 1)
    return {name: days.get(name, 0) for name in names}
