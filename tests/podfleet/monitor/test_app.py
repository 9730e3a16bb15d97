"""The keys that only look."""

import logging

import pytest
from msgspec.structs import replace
from rich.text import Text
from textual import events

from agents.context import log
from podfleet.monitor import keys
from podfleet.monitor.app import Monitor
from podfleet.monitor.screen import FASTEST_FRAME_S, SHARE, Notices, rest_s
from protocol import topics
from protocol.codec import encode
from protocol.vda5050 import NodeState
from protocol.warehouse import OrderProgress, Presence, RobotStatus
from tests.podfleet.monitor.console import shown, watching
from tests.podfleet.monitor.stage import FLOOR, MEASURES, Stage, built_in, state

FLEET = (
    RobotStatus("a", "fetching", "p1", "pick-1", node=FLOOR.index["r3c1"]),
    RobotStatus("b", "carrying", "p2", "pick-1", "acme/7", FLOOR.index["r1c4"]),
    RobotStatus("acme/7", "halted", node=FLOOR.index["r1c2"]),
)
ORDERS = (
    OrderProgress("A-1", 3700, 4, 1, "b carries pod p2 to pick-1", ("b",)),
    OrderProgress("A-2", 4000, 1, 0, "in the backlog"),
)


async def test_it_waits_for_a_run_follows_its_robots_and_says_when_it_is_gone():
    stage = Stage()
    async with watching(stage) as screen:
        screen.type(*"+nwohd", "left", "d", "d")
        await screen.showing("waiting for the dispatcher of site main")
        stage.start()
        await screen.showing("backlog 40")
        stage.drive(2, 0, 1.57)
        await screen.showing("·   ·   △   ·   ·")
        stage.drive(1, 0, 3.14, loads=[{"loadId": "p1"}])
        await screen.showing("·   ◀   ·   ·   ·")
        stage.say(topics.DISPATCHER, Presence(False))
        assert "◀" in await screen.showing("! lost the dispatcher")
        stage.link(False)
        await screen.showing("! lost the broker")


async def test_keys_select_robots_and_orders_and_say_why_they_wait():
    stage = Stage().start(robots=FLEET, urgent=ORDERS, alerts=("acme/7 is silent",))
    async with watching(stage) as screen:
        await screen.showing("(!)")
        await screen.after("n", "a is fetching pod p1 for pick-1.", "[○]", "no path until it")
        ahead = [NodeState("r3c2", 2, True), NodeState("r3c3", 4, False)]
        stage.state(encode(state("r3c1", ahead)))
        await screen.showing("[○] ━━━━╌╌", "released 1  planned 1", "path as the robot reports")
        await screen.after("N", "acme/7 is halted.", "a real vehicle")
        await screen.after("w", "It waits for acme/7, which is", "Alert: acme/7 is silent")
        await screen.after("o", "1 of 4 units picked", "late by 0:00:25", "b carries pod p2", "[○]")
        await screen.after("o", "order A-2", "due in 0:04:35", without="[○]")
        await screen.after(["escape"], "stations", without="order A-2")


async def test_an_id_that_is_typed_or_pasted_is_found_and_its_letters_are_no_commands():
    async with watching(Stage().start(robots=FLEET, urgent=ORDERS)) as screen:
        await screen.showing("stations")
        await screen.after([*"/ACME/7q", "backspace", "enter"], "acme/7 is halted.")
        await screen.after([*"/a-", "down", "down", "enter"], "order A-2", "in the backlog")
        screen.type("/")
        screen.app.post_message(events.Paste("q9\n"))
        await screen.after(["enter"], "order q9", "It is not among the orders that")
        await screen.after("/", "find a robot")
        await screen.after(["escape"], "order q9", without="find a robot")
        assert screen.app.return_code is None


async def test_keys_zoom_and_pan_and_the_view_follows_the_selected_robot():
    stage = built_in("merschformann")
    index = stage.site.floor.index
    stage.start(robots=(RobotStatus("a", "idle", node=index["r1c7"]),))
    async with watching(stage) as screen:
        await screen.showing("□□□□", "○")
        await screen.after("+=", "zoom 2/3 ←↑↓→", "□ □ □ □", without="○")
        await screen.after(["left"] * 9 + ["up"] * 9, "zoom 2/3 ↓→", "○")
        await screen.after(["right", "down"], "zoom 2/3 ←↑↓→", without="○")
        await screen.after("n", "[○]")
        stage.report(robots=(RobotStatus("a", "idle", node=index["r40c80"]),))
        await screen.showing("zoom 2/3 ←↑ ", "[▷]")
        await screen.after("++-", "zoom 2/3")
        await screen.after("0", "□□□□", without="zoom 2")
        await screen.pilot.resize_terminal(200, 50)
        await screen.showing("□ □ □ □", "R2 R")
        await screen.pilot.resize_terminal(9, 2)
        await screen.showing("1:02")


async def test_keys_show_the_heat_and_the_panels_and_change_the_look():
    stage = Stage().start(robots=FLEET)
    async with watching(stage) as screen:

        def colours():
            styles = (part.style for strip in screen.strips() for part in strip)
            return {style.color.number for style in styles if style and style.color}

        await screen.showing("stations")
        stage.report(robots=FLEET, measures=replace(MEASURES, duration_s=3735))
        stage.report(measures=replace(MEASURES, duration_s=3735))
        assert (await screen.after("h", "robots work")).count("▉▉▉▉") == 4
        assert (await screen.after("h", "robots are held up")).count("▉▉▉▉") == 2
        await screen.after("h", without="▉")
        await screen.after("d", "storage=nearest", without="with pod")
        await screen.after("d", "with pod", without="units/h")
        dark = colours()
        assert (await screen.after("lda", "units/h", "> robot")).isascii()
        assert dark & colours() <= {None, 16}
        await screen.after("a", "▷ robot")
        await screen.after(["f1"], "this help")


async def test_a_subclass_adds_keys_help_and_a_line_and_may_swap_the_view():
    class Player(Monitor):
        BINDINGS = (("space", "swap"),)

        def action_swap(self):
            self.view = other

        def action_faster(self):
            self.say("quicker")

        def help_rows(self):
            return [("space", "play"), *super().help_rows()]

        def own_line(self, width):
            return Text(f"▶ {width} wide")

    async with (
        Stage().start().followed() as feed,
        Stage().start(backlog=7).followed() as other,
        shown(Player(feed, ascii_only=True), (80, 12)) as screen,
    ):
        await screen.showing("} 80 wide")
        await screen.after("rpPgGsf", "quicker", without="all robots")
        await screen.after("?", "space   play", "v more")
        assert "swap a rule" not in await screen.after(["pagedown"] * 3, "heading unknown")
        await screen.after("x d", "backlog 7")


@pytest.mark.parametrize("typed", [["q"], ["Q"], ["slash", "ctrl+c"]])
async def test_a_key_quits(typed):
    async with watching(Stage().start()) as screen:
        await screen.pilot.press(*typed)
        assert screen.app.return_code == 0


def test_the_help_names_a_key_for_every_action():
    named = {key for row in (*keys.LOOKING, *keys.ASKING, *keys.GENERAL) for key in row[0].split()}
    spelt = {"slash": "/", "escape": "Esc", "plus": "+", "minus": "-", "question_mark": "?"}
    spelt |= dict.fromkeys(("up", "down", "left", "right"), "arrows")
    assert {spelt.get(key := each.split(",")[0], key) for each in keys.ACTIONS} == named


def test_costly_frames_come_less_often():
    assert rest_s(0.001) == FASTEST_FRAME_S
    assert 0.05 / (0.05 + rest_s(0.05)) == pytest.approx(SHARE)


def test_log_records_are_caught_only_while_the_monitor_shows(caplog):
    notices, own = Notices(), logging.NullHandler()
    log.addHandler(own)
    with notices.catching():
        log.warning("robot %s is late", "a")
    log.warning("afterwards")
    assert own in log.handlers
    log.removeHandler(own)
    assert (notices.latest(), caplog.messages) == ("robot a is late", ["afterwards"])
