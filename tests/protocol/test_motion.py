from math import cos, pi, sin, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.motion import Limits, Run, wrap

LIMITS = Limits(speed=2, acceleration=1, deceleration=0.5)


def test_a_long_run_speeds_up_cruises_and_brakes():
    run = Run(LIMITS, 10)
    assert run.duration_s == 8 == 10 / LIMITS.speed + LIMITS.starting_s + LIMITS.stopping_s
    assert [run.at(s) for s in (0, 2, 4, 6, 8, 9)] == [
        (0, 0),
        (2, 2),
        (10 - LIMITS.braking_m, 2),
        (9, 1),
        (10, 0),
        (10, 0),
    ]
    assert [run.time_at(m) for m in (0, 0.5, 4, 9, 10, 11)] == [0, 1, 3, 6, 8, 8]


def test_a_short_run_never_reaches_full_speed():
    run = Run(LIMITS, 1.5)
    assert (run.duration_s, run.at(1)) == (3, (0.5, 1))


def test_a_run_of_just_the_braking_distance_only_brakes():
    run = Run(LIMITS, LIMITS.braking_m, speed=2)
    assert (run.duration_s, run.at(2)) == (4, (3, 1))


def test_a_run_of_no_length_takes_no_time():
    run = Run(LIMITS, 0)
    assert (run.duration_s, run.time_at(0), run.at(0)) == (0, 0, (0, 0))


rates, shares = st.floats(0.1, 5), st.floats(0, 1)


@given(rates, rates, rates, shares, st.floats(0, 50), shares, shares)
def test_any_run_keeps_its_limits_and_time_and_distance_agree(top, up, down, share, spare_m, a, b):
    speed = top * share
    run = Run(Limits(0.3, top, up, down), speed**2 / (2 * down) + spare_m, speed)
    early_s, late_s = sorted((a * run.duration_s, b * run.duration_s))
    (early_m, early), (late_m, late) = run.at(early_s), run.at(late_s)
    spent_s, slack = late_s - early_s, 1e-6
    assert run.at(0) == pytest.approx((0, speed), abs=slack)
    assert run.at(run.duration_s) == pytest.approx((run.length_m, 0), abs=slack)
    assert -slack <= late_m - early_m <= top * spent_s + slack
    assert -down * spent_s - slack <= late - early <= up * spent_s + slack
    assert run.time_at(late_m) == pytest.approx(late_s, abs=1e-5)
    # It is the quickest: one of the three limits binds at every moment.
    bounds = (top, speed + up * late_s, sqrt(2 * down * max(run.length_m - late_m, 0)))
    assert late == pytest.approx(min(bounds), abs=1e-5)


@given(st.floats(-1000, 1000))
def test_a_wrapped_angle_points_the_same_way_within_a_half_turn(angle):
    wrapped = wrap(angle)
    assert abs(wrapped) <= pi
    assert (cos(wrapped), sin(wrapped)) == pytest.approx((cos(angle), sin(angle)), abs=1e-9)
