import asyncio
import signal

import pytest

from broker.clock import unix_now
from broker.virtual import run_virtual

YEAR_S = 365 * 24 * 3600


def test_time_starts_at_zero_and_short_waits_still_work_after_years():
    async def main():
        assert unix_now() == 0
        await asyncio.sleep(10 * YEAR_S)
        for _ in range(1000):
            await asyncio.sleep(0.001)
        return unix_now() - 10 * YEAR_S

    assert run_virtual(main()) == pytest.approx(1, abs=1e-3)


def test_time_stands_still_while_there_is_work():
    async def main():
        asyncio.get_running_loop().call_later(1, print)
        for _ in range(5000):
            await asyncio.sleep(0)
        return unix_now()

    assert run_virtual(main()) == 0


def test_a_wait_that_nothing_can_end_is_an_error():
    with pytest.raises(RuntimeError, match="no timer is left"):
        run_virtual(asyncio.Event().wait())


def test_a_signal_gets_through_to_a_busy_loop():
    async def main():
        heard = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, heard.set)
        signal.raise_signal(signal.SIGUSR1)
        for _ in range(10_000):
            await asyncio.sleep(1)
        return heard.is_set()

    assert run_virtual(main())


def test_an_error_in_a_timer_stops_the_run():
    async def main():
        asyncio.get_running_loop().call_later(1, lambda: 1 / 0)
        await asyncio.sleep(2)

    with pytest.raises(ZeroDivisionError):
        run_virtual(main())
