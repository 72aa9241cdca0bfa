"""The order of a study's visits: numbers by size, dates by time, and other names as they come."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime

import pandas as pd

from lsdata.errors import InputError, some, warn
from lsdata.studies.dates import HABITS, lacks_year, month_named, readings
from lsdata.studies.elapsed import START, elapsed_days
from lsdata.tables.values import parse_number

_ADVICE = "Write dates as YYYY-MM-DD, or number the visits."
_LIKELY_DAYS = 3 * 366


def ordered_visits(levels: pd.Series, subjects: pd.Series, where: str) -> tuple[pd.Series, list[str]]:
    """Each row's visit, and the visits from first to last. `where` names the column in a message."""
    levels = levels.dropna()
    names = list(levels.unique())
    dates = {name: own for name in names if (own := readings(name)) is not None}
    is_dated = len(dates) == len(names) and all(dates.values())
    if not is_dated and all(parse_number(name) is not None for name in names):
        return levels, sorted(names, key=lambda name: parse_number(name) or 0)
    if not dates:
        return levels, _named_order(names, where)
    if odd := [f"'{name}'" for name in names if not dates.get(name)]:
        raise InputError(f"{where} holds dates, but not in {some(odd)}, so it has no order. {_ADVICE}")
    places = {
        habit: _places(levels.map(moments), subjects[levels.index])
        for habit, moments in _by_habit(dates, where).items()
    }
    (habit, (first, is_shared)), *others = places.items()
    for other, (second, _) in others:
        if not first.equals(second):
            moved = some(f"'{name}'" for name in levels[first != second].unique())
            raise InputError(
                f"{where} is ambiguous: {moved} go in one order with the {habit}, and in another with "
                f"the {other}. {_ADVICE}"
            )
    if is_shared:
        labels = levels.groupby(first).first()
        return first.map(labels), list(labels)
    warn(f"{where}: subjects have dates of their own, so each one's visits are numbered in order of time.")
    return first.map("visit {}".format), [f"visit {place}" for place in range(1, first.max() + 1)]


def _named_order(names: Sequence[str], where: str) -> list[str]:
    """By the time or the number that they name, and anything else as it first appears."""
    months = [month_named(name) for name in names]
    # November, December, January is in order too, but only a year would show that.
    is_shuffled = all(months) and months != sorted(months)
    if len(names) > 1 and (all(map(lacks_year, names)) or is_shuffled):
        raise InputError(f"{where} is ambiguous: {some(names)} have no year. {_ADVICE}")
    if days := elapsed_days(names):
        return sorted(names, key=days.__getitem__)
    if len({re.sub(r"\d+", "", name) for name in names}) == 1:
        return sorted(names, key=_numbers)
    return sorted(names, key=lambda name: not START.fullmatch(name))


def _numbers(name: str) -> list[int]:
    """A year first, as in `q4 2023`."""
    return sorted(map(int, re.findall(r"\d+", name)), key=lambda number: not 1900 < number < 2100)


def _by_habit(dates: Mapping[str, Mapping[str, datetime]], where: str) -> dict[str, pd.Series]:
    """Each name's moment, under every habit that fits the whole column."""
    fitting = [habit for habit in HABITS if all(habit in own for own in dates.values())]
    if not fitting:
        raise InputError(f"{where} is ambiguous: some dates have the day first, and some do not. {_ADVICE}")
    moments = {habit: pd.Series({name: own[habit] for name, own in dates.items()}) for habit in fitting}
    # With years of two digits, a day that is taken for the year scatters the visits over decades.
    likely = {habit: own for habit, own in moments.items() if (own.max() - own.min()).days <= _LIKELY_DAYS}
    if likely and len(likely) < len(moments):
        name, moment = next(iter(next(iter(likely.values())).items()))
        warn(f"{where}: '{name}' is taken to be in {moment.year}. If it is not, write years in full.")
    return likely or moments


def _places(moments: pd.Series, subjects: pd.Series) -> tuple[pd.Series, bool]:
    """Each row's visit from 1, and whether the dates are shared. If not, each subject's are counted."""
    days = moments.dt.normalize()
    choices = [moments, days] if days.nunique() > 1 else [moments]
    shared = [own for own in choices if own.groupby(subjects).nunique().max() == own.nunique()]
    places = (shared[0] if shared else choices[-1].groupby(subjects)).rank(method="dense").astype(int)
    return places, bool(shared)
