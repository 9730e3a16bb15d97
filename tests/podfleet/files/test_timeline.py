from datetime import datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.podfleet.files.saving import read, refusal

HOUR, DAY = 3600, 86_400


@pytest.fixture
def table(write):
    """Orders A, B and so on, with these cells under these headings."""

    def table(headings, *cells):
        rows = (f"{chr(65 + at)};x;1;{cell}" for at, cell in enumerate(cells))
        return write("\n".join([f"order;sku;qty;{headings}", *rows]))

    return table


def dues(file):
    return [order.due_in_s for order in file.orders]


def test_orders_arrive_by_their_earliest_rows(write):
    path = write("order,sku,qty,time\nA,x,1,9:00\nB,x,1,8:30\nC,x,1,8:30\nA,y,1,\nC,y,1,8:00")
    file = read(path, timed=True)
    assert ([order.id for order in file.orders], file.arrivals_s) == ([*"CBA"], (0, 1800, HOUR))
    file = read(path)
    assert ([order.id for order in file.orders], file.arrivals_s) == ([*"ABC"], ())


def test_times_that_nothing_needs_are_not_read(table):
    assert len(read(table("time", "soon", "01/02/2024")).orders) == 2


@pytest.mark.parametrize(
    ("cells", "columns", "arrivals_s"),
    [
        (["01/02/2024", "02/02/2024", "13/02/2024"], [], (0, DAY, 12 * DAY)),
        (["01/02/2024", "01/13/2024", "02/02/2024"], [], (0, 11 * DAY, 31 * DAY)),
        (["01/02/2024 8:00", "01/02/2024 9:00"], [], (0, HOUR)),
        (["01/02/2024", "02/02/2024"], ["dates=dmy"], (0, DAY)),
        (["01/02/2024", "02/02/2024"], ["dates=MDY"], (0, 31 * DAY)),
        (["24/02/01", "24/02/02"], ["dates=ymd"], (0, DAY)),
        (["10", "70,5"], ["dates=seconds"], (0, 60.5)),
        (["2024-03-31T01:30+01:00", "2024-03-31T03:30+02:00"], [], (0, HOUR)),
        (["2024-03-31 01:30", "2024-03-31 03:30"], ["zone=Europe/Berlin"], (0, HOUR)),
        (["2024-03-31 01:30", "2024-03-31 01:30Z"], ["zone=+01:00"], (0, HOUR)),
    ],
)
def test_the_file_or_the_user_settles_how_dates_are_read(table, cells, columns, arrivals_s):
    assert read(table("time", *cells), *columns, timed=True).arrivals_s == arrivals_s


@pytest.mark.parametrize(
    ("headings", "first", "second", "columns"),
    [
        ("Order date;Order time", "2024-02-01;23:30", "2024-02-02;0:30", []),
        ("Time;Date", "23:30;2024-02-01 00:00:00", "0:30;2024-02-02 00:00:00", []),
        ("ERDAT;ERZET", "20240201;233000", "20240202;003000", ["time=ERDAT+ERZET"]),
    ],
)
def test_a_date_and_a_time_may_have_a_column_each(table, headings, first, second, columns):
    assert read(table(headings, first, second), *columns, timed=True).arrivals_s == (0, HOUR)


def test_a_due_time_counts_from_the_orders_arrival(table):
    path = table("time;due", "8:00;10:00", "9:00;9:30", "9:00;8:30", "9:00;")
    assert dues(read(path, timed=True)) == [2 * HOUR, 1800, 0, None]
    assert dues(read(path)) == [2 * HOUR, 1.5 * HOUR, 1800, None]
    assert dues(read(path, "due=none")) == [None] * 4


def test_due_on_a_day_is_due_by_its_end_and_the_last_day_is_never(table):
    path = table("due date", "2024-02-01", "2024-02-03", "9999-12-31", "NULL")
    assert dues(read(path)) == [DAY, 3 * DAY, None, None]


def test_a_due_date_settles_the_order_dates(table):
    path = table("time;due", "01/02/2024;", "02/02/2024;13/02/2024")
    assert read(path, timed=True).arrivals_s == (0, DAY)


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("time", ["01/02/2024", "02/02/2024"], "line 2: the time '01/02/2024' is ambiguous"),
        ("time", ["01/02/2024", "02/02/2024"], "--columns dates=dmy (day first) or --columns"),
        ("time", ["13/02/2024", "02/13/2024"], "line 3: the time '02/13/2024' is no date with"),
        ("time", ["2024-02-01", "soon"], "line 3: the time 'soon' is no date or time"),
        ("time", ["8:00", "8:60"], "line 3: the time '8:60' is no time of day"),
        ("time", ["2024-02-01", ""], "line 3: order 'B' has no time"),
        ("time", ["2024-02-01", "2042-02-01"], "line 3: order 'B' comes more than the limit"),
        ("time", ["2024-02-01", "8:00"], "line 3: the time '8:00' has no date, unlike"),
        ("time", ["23:50", "0:10"], "seem to pass midnight"),
        ("time", ["8:00 CET", "9:00 CEST"], "may be in another time zone"),
        ("time;due", ["2024-02-01;2042-02-01"], "order 'A' is due more than the limit"),
        ("Order date;Created", ["8:00;9:00"], "could be the time column"),
        ("note", ["8:00"], "there is no time column"),
    ],
)
def test_a_doubtful_time_gets_a_message(table, headings, cells, message):
    assert message in refusal(table(headings, *cells), timed=True)


def test_the_way_out_of_a_bad_time_is_offered_only_where_it_helps(table):
    path = table("time;due", "soon;8:00")
    assert "--columns due=none" in refusal(path)
    assert dues(read(path, "due=none")) == [None]
    assert "due=none" not in refusal(path, timed=True)


def test_an_unknown_zone_is_refused(table):
    assert "'../Mars' is no time zone" in refusal(table("time", "8:00"), "zone=../Mars")


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    start=st.datetimes(datetime(2000, 1, 1), datetime(2040, 1, 1)),
    offsets_s=st.lists(st.integers(0, 2 * HOUR) | st.integers(0, 90 * DAY), max_size=12),
    spelling=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S-03:30", "%d.%m.%y %H:%M:%S", "%d %b %Y %I:%M:%S %p"]
    ),
)
def test_the_gaps_between_times_are_kept(table, start, offsets_s, spelling):
    offsets_s = [0, *offsets_s]
    cells = (f"{start + timedelta(seconds=offset):{spelling}}" for offset in offsets_s)
    file = read(table("time", *cells), "dates=dmy", timed=True)
    assert list(file.arrivals_s) == sorted(offsets_s)
