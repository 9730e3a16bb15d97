"""A station's terminal: it shows one item at a time, and confirms what the person types."""

import asyncio
import re
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from secrets import token_hex

from agents.context import Reader
from broker.address import BrokerAddress
from broker.bus import Connection, Message
from broker.mqtt import MqttBus
from podfleet.errors import InputError, RunError
from podfleet.realtime import PATIENCE_S, run_real, until
from podfleet.words import printable
from protocol import topics
from protocol.codec import encode
from protocol.stations import EMULATED
from protocol.topics import Topics
from protocol.warehouse import Confirmation, Item, Presence, Site, Work

_LONGEST_LINE = 4096


class Dialogue:
    """What is typed counts only for the item on show, so nothing is confirmed unseen."""

    def __init__(self, confirm: Callable[[Confirmation], None]) -> None:
        self._confirm = confirm
        self._item: Item | None = None
        self._is_pick = True
        self._shown: object = None
        self._unanswered: Confirmation | None = None

    def show(self, work: Work) -> None:
        said = self._unanswered
        if said and any(item.id == said.item and item.done <= said.done for item in work.items):
            self._confirm(said)
            return
        if said and not work.online:
            _say("Your last answer may not have been counted.")
        self._unanswered, self._is_pick = None, work.kind == "pick"
        if not work.online:
            self.wait("The dispatcher has gone. Waiting for it to return.")
        elif not work.items:
            self.wait("Waiting for a pod.")
        elif (item := work.items[0]) != self._shown:
            if self._item is not None and self._item.id != item.id:
                _say("That item is no longer asked for.")
            self._item = self._shown = item
            left = item.quantity - item.done
            verb, whose = ("pick", "for order") if self._is_pick else ("put", "from delivery")
            _say(f"Pod {work.pod}: {verb} {left} x {item.sku}  ({whose} {item.order})")
            _say(self._help(left))

    def wait(self, why: str) -> None:
        if self._shown != why:
            self._item, self._shown = None, why
            _say(why)

    def answer(self, line: str) -> None:
        if (item := self._item) is None:
            _say("There is nothing to confirm now.")
            return
        left, typed = item.quantity - item.done, line.strip() or None
        found = int(typed) if typed and re.fullmatch(r"[0-9]{1,7}", typed) else None
        if typed is None or found == left:
            self._unanswered = Confirmation(item.id, item.quantity)
        elif self._is_pick and found is not None and found < left:
            self._unanswered = Confirmation(item.id, item.done + found, short=True)
            _say(f"Short pick: {found} of {left}, and the pod has no more of {item.sku}.")
        else:
            _say(f"Nothing was confirmed. {self._help(left).strip()}")
            return
        self._item = self._shown = None
        self._confirm(self._unanswered)

    def _help(self, left: int) -> str:
        short = f" If the pod has fewer than {left}, type how many you took." * self._is_pick
        return f"  Press Enter when done.{short}"


class _Terminal:
    def __init__(self, address: BrokerAddress, names: Topics, station: str) -> None:
        self._address, self._names, self._station = address, names, station
        self._reader = Reader("podfleet")
        self._dialogue: Dialogue | None = None
        self._site: Site | None = None
        self._work: Work | None = None
        self._online = False
        self._no_dispatcher = RunError(f"no dispatcher is running site {names.site} on {address}")
        self.failure: InputError | RunError | None = None

    async def run(self, stop: asyncio.Event) -> None:
        names, station = self._names, self._station
        wanted = (
            names.station(station, EMULATED),
            names.of(topics.SITE),
            names.of(topics.DISPATCHER),
            names.station(station, topics.WORK),
        )
        bus, client_id = MqttBus(self._address, patience_s=PATIENCE_S), f"podfleet-{token_hex(8)}"
        async with bus.connect(client_id, dict.fromkeys(wanted, 1), on_link=self._on_link) as link:
            try:
                async with asyncio.timeout(PATIENCE_S) as limit:
                    async for message in link:
                        self._take(message)
                        if self._dialogue is None and self._online and self._site and self._work:
                            limit.reschedule(None)
                            self._begin(link, self._work, stop)
            except TimeoutError:
                self.failure = self._no_dispatcher
            except (InputError, RunError) as error:
                self.failure = error

    def _begin(self, link: Connection, work: Work, stop: asyncio.Event) -> None:
        topic = self._names.station(self._station, topics.CONFIRM)
        self._dialogue = Dialogue(lambda said: link.publish(topic, encode(said), 1))
        _say(f"Station {self._station}. Ctrl-C leaves.")
        self._dialogue.show(work)
        loop = asyncio.get_running_loop()
        arguments = (loop, self._dialogue.answer, stop.set)
        threading.Thread(target=_read_lines, args=arguments, daemon=True).start()

    def _take(self, message: Message) -> None:
        read, kind = self._reader.read, message.topic.rpartition("/")[2]
        if kind == topics.WORK:
            # A retained message can arrive after a newer one.
            if not (message.retain and self._work) and (work := read(message, Work)):
                self._work = work
                if self._dialogue:
                    self._dialogue.show(work)
        elif kind == topics.SITE:
            self._site = read(message, Site) or self._site
        elif (presence := read(message, Presence)) and kind == topics.DISPATCHER:
            self._online = presence.online
            if not (presence.online or self._dialogue):
                raise self._no_dispatcher
        elif presence and presence.online:
            raise InputError(
                f"an emulated worker is at station {self._station}. To work there yourself, "
                f"""start the site with --set 'stations.real=["{self._station}"]'"""
            )
        stations = [s.name for s in self._site.floor.stations] if self._site else []
        if self._online and self._site and self._station not in stations:
            raise InputError(
                f"site {self._names.site} has no station {self._station}. "
                f"It has {printable(', '.join(stations))}"
            )

    def _on_link(self, _link: Connection, up: bool) -> None:
        if not up:
            self._work = None
            if self._dialogue:
                self._dialogue.wait("The link to the broker is lost. Trying again.")


def work_station(address: BrokerAddress, names: Topics, station: str) -> None:
    """Run until Ctrl-C, or the end of the input."""
    terminal = _Terminal(address, names, station)
    run_real(lambda stop: until(stop, terminal.run(stop)))
    if terminal.failure:
        raise terminal.failure


def _read_lines(
    loop: asyncio.AbstractEventLoop, on_line: Callable[[str], None], on_end: Callable[[], None]
) -> None:
    async def hand_over(line: bytes) -> None:
        on_line(line.decode(errors="replace"))

    # A thread that waits on `sys.stdin` holds its lock, and the interpreter then cannot exit.
    with suppress(RuntimeError, CancelledError):
        with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as keys:
            while line := keys.readline(_LONGEST_LINE):
                asyncio.run_coroutine_threadsafe(hand_over(line), loop).result()
        loop.call_soon_threadsafe(on_end)


def _say(text: str) -> None:
    print(printable(text, 1000), flush=True)
