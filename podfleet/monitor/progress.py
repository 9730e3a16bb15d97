"""The monitor for a pipe or a log file: plain lines."""

import asyncio
from contextlib import suppress
from typing import TextIO

from broker.bus import Bus
from podfleet.monitor.feed import Feed
from podfleet.words import clock_time, counted
from protocol.topics import Topics
from protocol.warehouse import Status

_LOOK_EVERY_S = 0.1
_GRACE_S = 2.0
"""Every run begins by waiting for its parts and ends by losing them, which is not news."""


async def print_progress(
    bus: Bus, topics: Topics, *, stream: TextIO, run_id: str | None = None, every_s: float = 5
) -> None:
    """Print a line every `every_s` real seconds, until cancelled or the reader has gone."""
    feed = Feed(bus, topics, run_id=run_id)
    async with asyncio.TaskGroup() as tasks:
        following = tasks.create_task(feed.follow(floor=False))
        with suppress(BrokenPipeError):
            await _report(feed, stream, every_s)
        following.cancel()


async def _report(feed: Feed, stream: TextIO, every_s: float) -> None:
    now = asyncio.get_running_loop().time
    start_s = due_s = calm_s = now()
    shown = False
    told: set[str] = set()
    while True:
        await asyncio.sleep(min(every_s, _LOOK_EVERY_S))
        status, trouble = feed.status, feed.trouble()
        if status and now() >= due_s and not (trouble and shown):
            print(_line(status), file=stream, flush=True)
            shown, due_s = True, now() + every_s
        if status and not trouble and not status.measures.duration_s:
            start_s = now()
        if now() - start_s < _GRACE_S:
            continue
        news = [f"alert: {alert}" for alert in feed.alerts()]
        if trouble is None:
            calm_s = now()
        elif now() - calm_s >= _GRACE_S:
            news.append(trouble)
        for line in dict.fromkeys(news):
            if line not in told:
                print(line, file=stream, flush=True)
        told = set(news)


def _line(status: Status) -> str:
    measures = status.measures
    return (
        f"{clock_time(measures.duration_s)}  {counted(measures.units_picked, 'unit')}  "
        f"{counted(measures.orders_completed, 'order')}  score {measures.throughput_score:.1%}  "
        f"backlog {status.backlog:,}" + (f"  lag {status.lag.worst_s:,.2f} s" if status.lag else "")
    )
