"""Visits go in order of time, however their dates are spelt, or are refused."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsdata
from lsdata.studies.dates import readings
from lsdata.studies.table import level
from lsdata.studies.visits import ordered_visits

DAYS = date(2023, 11, 25), date(2024, 2, 9), date(2024, 10, 3)
FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%dT14:05:00Z", "%Y-%m-%d 00:00:00", "%Y年%m月%d日"),
    *("%d/%m/%Y", "%m/%d/%Y 2:05 PM", "%d.%m.%Y", "%d-%m-%Y", "%d%m%Y", "visit of %d/%m/%Y"),
    *("%d %B %Y", "%B %d, %Y", "%A %dth of %B, %Y", "%d-%b-%y", "%d%b%Y", "%Y-%b-%d", "%m/%d/%y"),
)


def order_of(names):
    levels = pd.Series(names).map(level)
    return ordered_visits(levels, pd.Series("s", levels.index), "visit")[1]


@given(st.dates(date(1990, 1, 1), date(2060, 1, 1)), st.sampled_from(FORMS))
def test_the_day_that_was_written_is_among_the_readings(day, form):
    assert day in [moment.date() for moment in readings(level(day.strftime(form))).values()]


@pytest.mark.filterwarnings("ignore:.*write years in full")
@pytest.mark.parametrize(
    "form", [*FORMS, "%d/%m/%y", "%y-%m-%d", "%B %Y", "%b-%y", "%m/%Y", "%m.%Y", "%Y-%m"]
)
def test_dates_go_by_time(form):
    first, second, third = (level(day.strftime(form)) for day in DAYS)
    assert order_of([second, third, first]) == [first, second, third]


@pytest.mark.parametrize(
    "names",
    [
        ["01/02/2024", "03/04/2024", "05/06/2024"],
        ["20 janvier 2024", "5. März 2024", "2024-06-01", "1 de agosto de 2024"],
        ["2024-01-20 9:00 am", "2024-01-20 1:00 pm"],
        ["-1", "0.5", "2", "10"],
        ["week 2", "week 10"],
        ["Q4 2023", "Q1 2024"],
        ["day -7", "day -1", "day 3"],
        ["day-1", "day-7"],
        ["baseline", "6 weeks", "month 3", "1 year"],
        ["pre", "post"],
    ],
)
def test_other_orders_that_are_plain(names):
    assert order_of(names[::-1]) == list(map(level, names))


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["01/06/2024", "05/02/2024"], "ambiguous.*day first.*month first"),
        (["20/01/2024", "06/25/2024"], "ambiguous"),
        (["20/01", "05/06"], "no year"),
        (["20 Dec", "5 Jan"], "no year"),
        (["April", "February"], "no year"),
        (["baseline", "2024-06-05"], "not in 'baseline'"),
        (["31/02/2024", "20/06/2024"], "not in '31/02/2024'"),
    ],
)
def test_an_order_that_is_not_sure_is_refused(names, said):
    with pytest.raises(lsdata.InputError, match=said):
        order_of(names)


def course(date_of):
    rows = [(f"p{n}", date_of(n, step), n + 3 * step) for step in (2, 0, 1) for n in range(7)]
    return lsdata.study(pd.DataFrame(rows, columns=["subject", "visit", "crackles_per_cycle"]))


def test_a_rising_course_rises_and_two_spellings_of_a_day_are_one_visit():
    result = course(lambda n, step: DAYS[step].strftime("%d/%m/%Y" if n < 5 else "%d %b %Y"))
    assert result.visits["visit"].tolist() == ["25/11/2023", "09/02/2024", "03/10/2024"]
    assert result.visits["mean"].tolist() == [3, 6, 9]
    assert "visit_pairs" in result._repr_html_()


def test_subjects_with_dates_of_their_own_have_their_visits_numbered():
    with pytest.warns(lsdata.DataWarning, match="numbered in order of time"):
        result = course(lambda n, step: f"{20 - 4 * step + n}/{1 + n + step}/2024")
    assert result.visits[["visit", "mean"]].to_numpy().tolist() == [[f"visit {k}", 3 * k] for k in (1, 2, 3)]
