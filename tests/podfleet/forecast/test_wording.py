from podfleet.forecast.wording import rows
from protocol.warehouse import Forecast, Interval, Prospect


def test_only_a_margin_of_nothing_is_shown_as_0():
    figures = Interval(440, 10.3), Interval(-2, 0), Interval(0.04, 0.003), Interval(0.008, 0.00002)
    forecast = Forecast(0, 1800, 8, (Prospect("greedy", {}, *figures),), (), ())
    (row,) = rows(forecast, 20)
    assert row[2:] == ("440.0 ± 10.3", "-2.0 ± 0.0", "4.0 ± 0.3", "+0.8 ± 0.1")
