import asyncio
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from broker.clock import Clock, unix_now
from broker.virtual import run_virtual


def test_the_clock_stands_until_its_epoch_and_then_runs_at_its_speed():
    async def main():
        clock = Clock(epoch=10, speed=50, start_s=100)
        await asyncio.sleep(9)
        assert clock.now() == 100
        await asyncio.sleep(3)
        assert (clock.now(), clock.unix()) == (200, 12)

    run_virtual(main())


def test_a_clock_that_joins_late_agrees_with_the_first():
    async def main():
        first = Clock(epoch=1, speed=4)
        await first.sleep(20)
        assert Clock(epoch=1, speed=4).now() == first.now() == 20

    run_virtual(main())


def test_timers_keep_their_warehouse_times_when_the_speed_changes():
    async def main():
        clock, fired = Clock(), []
        clock.call_at(110, lambda: fired.append((clock.now(), clock.unix())))
        await clock.sleep(10)
        clock.set(epoch=10, speed=10, start_s=10)
        await asyncio.sleep(1000)
        return fired

    assert run_virtual(main()) == [(110, 20)]


def test_a_new_setting_revives_no_timer_that_has_fired_or_was_cancelled():
    async def main():
        clock, fired = Clock(), []
        clock.call_later(1, lambda: fired.append("due"))
        clock.call_later(5, lambda: fired.append("cancelled")).cancel()
        await clock.sleep(2)
        clock.set(epoch=2, speed=2, start_s=2)
        await clock.sleep(10)
        return fired

    assert run_virtual(main()) == ["due"]


@given(st.lists(st.integers(0, 10**9), unique=True), st.floats(0.1, 100))
def test_timers_fire_in_order_and_on_time(times_ms, speed):
    async def main():
        clock, fired = Clock(speed=speed), []
        for time_ms in times_ms:
            clock.call_at(time_ms / 1000, lambda: fired.append(clock.now() * 1000))
        await clock.sleep_until(10**6 + 1)
        return fired

    assert run_virtual(main()) == pytest.approx(sorted(times_ms), abs=1e-3)


async def test_a_step_of_the_system_clock_moves_nothing(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1_000_000.0)
    clock = Clock(epoch=1_500_000)
    monkeypatch.setattr(time, "time", lambda: 2_000_000.0)
    assert unix_now() == 2_000_000
    assert clock.now() == 0
