"""Ways to look at a site: the full-screen monitor, plain progress lines, and a drawn floor."""

from broker.bus import Bus
from broker.login import Login
from podfleet.asking import Asker
from podfleet.monitor.feed import Feed, read_site
from podfleet.monitor.progress import print_progress
from podfleet.monitor.sheet import draw_floor
from protocol.topics import Topics

__all__ = ["draw_floor", "print_progress", "read_site", "watch"]


async def watch(
    bus: Bus,
    topics: Topics,
    *,
    broker: str,
    login: Login | None = None,
    run_id: str | None = None,
    ascii_only: bool = False,
) -> None:
    """Show the monitor until the user quits. `broker` is its address, in words."""
    # Textual is slow to import, and only this function needs it.
    from podfleet.monitor.app import Monitor

    feed = Feed(bus, topics, broker=broker, run_id=run_id)
    asker = Asker(bus, topics, login)
    monitor = Monitor(feed, asker, ascii_only=ascii_only)
    await monitor.show(feed.follow(floor=True), asker.stay_connected())
