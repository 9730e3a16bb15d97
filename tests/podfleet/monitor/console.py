"""The console under Textual's pilot."""

import asyncio
from contextlib import asynccontextmanager
from math import inf

import pytest
from textual import events
from textual.keys import _character_to_key

from podfleet.asking import Asker
from podfleet.monitor.app import Monitor
from podfleet.monitor.screen import PageView
from tests.podfleet.monitor.stage import TOPICS, followed, plain


class Screen:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    def strips(self):
        view = self.app.query_one(PageView)
        return view.render_lines(view.size.region)

    def lines(self):
        return [plain(strip.text) for strip in self.strips()]

    def type(self, *keys):
        """All at once, as a quick typist or a slow link would. The pilot waits after each key."""
        for key in keys:
            letter = key if len(key) == 1 else None
            self.app.post_message(events.Key(_character_to_key(key) if letter else key, letter))

    async def showing(self, *words, without=None):
        """The screen, once these words are on it."""
        for _ in range(1000):
            text = "\n".join(self.lines())
            if all(each in text for each in words) and not (without and without in text):
                return text
            await asyncio.sleep(0.03)
        pytest.fail(f"{words!r} without {without!r} never appeared in\n{text}")

    async def after(self, keys, *words, without=None):
        self.type(*keys)
        return await self.showing(*words, without=without)


@asynccontextmanager
async def shown(monitor, size=(80, 24)):
    with pytest.MonkeyPatch.context() as patch:
        # A scripted dispatcher reports only when it is told to, however slow the machine is.
        patch.setattr("podfleet.monitor.feed.SILENCE_S", inf)
        async with monitor.run_test(size=size) as pilot:
            yield Screen(pilot)


@asynccontextmanager
async def watching(stage, size=(80, 24)):
    async with stage.followed() as feed, shown(Monitor(feed), size) as screen:
        yield screen


@asynccontextmanager
async def operating(bus, size=(80, 24), login=None):
    asker = Asker(bus, TOPICS, login)
    async with (
        followed(bus) as feed,
        asker.connected(),
        shown(Monitor(feed, asker), size) as screen,
    ):
        yield screen
