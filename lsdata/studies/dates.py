"""Dates in their usual spellings, and every way in which one could be meant."""

import re
from datetime import datetime, timedelta

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
HABITS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)

# In English, and as the larger languages of western Europe begin them where they differ.
_MONTHS = (
    *("jan|ene|gen", "feb|f[eé]v", "m[aä]r|maa|mrt|mrz", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_MONTH = rf"(?<![^\W\d])((?:{'|'.join(_MONTHS)})[^\W\d]*)"
_DAY, _YEAR, _GAP = r"(\d{1,2})(?:st|nd|rd|th|er)?", r"((?:19|20)\d\d)", r"(?: of | de |[ ,./'-]*)"
_CLOCK = re.compile(
    r"t?(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?: ?([ap])\.?m\b\.?)?(?: ?(?:z|[+-]\d\d:?\d\d))?"
)
# Each spelling, and what its parts are under each habit; one order where the habit does not matter.
_SPELLINGS = (
    (rf"{_YEAR} ?[-/.年] ?(\d{{1,2}}) ?[-/.月] ?(\d{{1,2}})", "ymd"),
    (rf"(\d{{1,2}}) ?[-/. ] ?(\d{{1,2}}) ?[-/. ] ?{_YEAR}", "dmy mdy -"),
    (r"(\d{1,2})[-/.](\d{1,2})[-/.](\d\d)", "dmy mdy ymd"),
    (rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}", "ymd"),
    (rf"{_DAY}{_GAP}{_MONTH}{_GAP}(\d{{4}}|\d\d)", "dmy"),
    (rf"{_MONTH}{_GAP}{_DAY}[ ,./'-]+(\d{{4}}|\d\d)", "mdy"),
    (rf"{_MONTH}{_GAP}{_YEAR}", "my"),
    (rf"{_MONTH}(?:-| ?')(\d\d)", "my"),
    (rf"{_YEAR}{_GAP}{_MONTH}", "ym"),
    (rf"(0?[1-9]|1[0-2])[-/.]{_YEAR}", "my"),
    (rf"{_YEAR}[-/年](0?[1-9]|1[0-2])", "ym"),
    (rf"{_YEAR}(0\d|1[0-2])([0-3]\d)", "ymd"),
    (rf"([0-3]\d)([0-3]\d){_YEAR}", "dmy mdy -"),
)
_YEARLESS = re.compile(rf"\d\d/\d\d|{_DAY}{_GAP}{_MONTH}|{_MONTH}{_GAP}{_DAY}")


def readings(text: str) -> dict[str, datetime] | None:
    """The moment that lower-case text means under each habit that it fits; None if it spells no date.

    >>> {habit: str(moment.date()) for habit, moment in readings("05/06/2024").items()}
    {'day first': '2024-06-05', 'month first': '2024-05-06'}
    """
    clock = _CLOCK.search(text)
    for spelling, orders in _SPELLINGS:
        if found := re.search(rf"(?<!\d){spelling}(?!\d)", _CLOCK.sub(" ", text)):
            moments = {
                habit: _date(dict(zip(order, found.groups(), strict=True)))
                for habit, order in zip(HABITS, orders.split() * 3, strict=False)
                if order != "-"
            }
            return {habit: moment + _time(clock) for habit, moment in moments.items() if moment}
    return None


def lacks_year(text: str) -> bool:
    return bool(_YEARLESS.fullmatch(text))


def month_named(text: str) -> int:
    """From 1, or 0 if the text is no month's name."""
    is_name = re.fullmatch(_MONTH, text)
    return next((n for n, starts in enumerate(_MONTHS, 1) if is_name and re.match(starts, text)), 0)


def _date(parts: dict[str, str]) -> datetime | None:
    year, month = int(parts["y"]), parts["m"]
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return datetime(year, month_named(month) or int(month), int(parts.get("d", 1)))
    except ValueError:
        return None


def _time(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4] == "p")
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)
