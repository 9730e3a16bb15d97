from datetime import date, datetime

import pytest

from podfleet.files.dates import DAY_S, ORDERS, parse_moment

SPELLINGS = [
    "2010-12-13 14:26",
    "2010-12-13T14:26:00.000",
    "2010/12/13 14:26:00",
    "20101213142600",
    "20101213T1426",
    "13.12.2010 14:26",
    "13.12.2010 14.26",
    "13. 12. 2010, 14:26 Uhr",
    "13/12/2010 14h26",
    "12/13/2010 2:26 PM",
    "12/13/2010 2:26\u202fp.m.",
    "14:26 13-12-2010",
    "13-Dec-10 14:26",
    "13-DEC-10 02.26.00.000000 PM",
    "2010-12-13-14.26.00.000000",
    "Monday, December 13th, 2010 at 2:26pm",
    "Mon Dec 13 14:26:00 2010",
    "Mo, 13. Dez. 2010 14:26",
    "13 décembre 2010 à 14:26",
    "13 de diciembre de 2010 14:26",
    "2010年12月13日 14:26",
    "2010-12-13 오후 2:26:00",
    '="2010-12-13 14:26"',
    "40525.60138889",
    "40525,60138889",
    "1292250360",
    "1292250360000",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_one_moment_is_read_in_every_spelling(text):
    day, clock_s, *_ = parse_moment(text)
    assert ({*day} - {None}, clock_s) == ({date(2010, 12, 13).toordinal()}, 14 * 3600 + 26 * 60)


@pytest.mark.parametrize("text", ["01/02/03", "01.02.03", "Sa 01.02.03", "Sa, 1.2.03"])
def test_a_date_keeps_each_of_its_readings(text):
    day, clock_s, *_ = parse_moment(text)
    readings = {order: n and str(date.fromordinal(n)) for order, n in zip(ORDERS, day, strict=True)}
    assert (readings["dmy"], readings["mdy"], clock_s) == ("2003-02-01", "2003-01-02", 0)
    assert readings["ymd"] == ("2001-02-03" if "01" in text else None)


@pytest.mark.parametrize(
    ("text", "clock_s"),
    [("12:05 AM", 300), ("12:05 pm", 43_500), ("24:00", DAY_S), ("1899-12-30 00:05:00", 300)],
)
def test_a_time_of_day_has_no_date(text, clock_s):
    assert parse_moment(text)[:2] == (None, clock_s)


@pytest.mark.parametrize(
    ("suffix", "zone"),
    [("", ""), ("Z", 0), (" UTC", 0), ("+05:30", 19_800), (" -0800", -28_800), (" CST", "CST")],
)
def test_a_zone_is_an_offset_only_where_that_is_certain(suffix, zone):
    assert parse_moment(f"{datetime(2010, 12, 13, 8)}{suffix}").zone == zone


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "no day of the calendar") for text in ["2023-02-29", "13/13/2010", "1 jui 2010"]),
        *((text, "no time of day") for text in ["25:00", "8:61", "13:00 AM"]),
        *((text, "podfleet knows") for text in ["tomorrow", "13 Dec", "12/2010", "1" * 99]),
        *((text, "dates=seconds") for text in ["90", "101213"]),
    ],
)
def test_what_is_no_date_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_moment(text)
