import asyncio
import logging
from contextlib import asynccontextmanager

import pytest
from msgspec.structs import replace

from agents.context import log
from podfleet.monitor.app import Monitor, Notices, PageView
from podfleet.scenario import build_floor, load_scenario
from protocol import topics
from protocol.warehouse import Count, Measures, Presence, RobotStatus, StationStatus
from tests.podfleet.monitor.stage import BROKER, Stage, plain


class Screen:
    def __init__(self, pilot):
        self.pilot = pilot

    def lines(self):
        view = self.pilot.app.query_one(PageView)
        return [plain(strip.text) for strip in view.render_lines(view.size.region)]

    async def showing(self, words):
        """The screen, once these words are on it."""
        for _ in range(1000):
            if words in (text := "\n".join(self.lines())):
                return text
            await asyncio.sleep(0.02)
        pytest.fail(f"{words!r} never appeared in\n{text}")


@asynccontextmanager
async def watching(stage, size=(80, 24)):
    async with stage.followed() as feed, Monitor(feed).run_test(size=size) as pilot:
        yield Screen(pilot)


def built_in(name):
    return Stage(build_floor(load_scenario(name)))


async def test_the_demo_is_whole_at_80_by_24_with_its_measures():
    stage = built_in("demo")
    stage.start(stored=stage.site.floor.storage).judge()
    async with watching(stage) as screen:
        await screen.showing("referee")
        header, *floor, legend, _, names, values, stations, referee, last = screen.lines()
    assert header.split() == (
        "podfleet trial 1:02:05 at 5× 1,234 units 987 orders backlog 40".split()  # noqa: SIM905
    )
    assert len(floor) == 16
    assert "".join(floor).count("■ ■ ■ ■") == 40
    assert floor[3].endswith("· P P1")
    assert floor[6].startswith("  R1 R ·")
    assert "▷ robot   ▶ with pod  ■ pod  □ empty place  C charger   P pick   R replenish" in legend
    assert names == " score   units/h  orders/h  turnover  offset    late   pile-on  m/robot  idle"
    assert values == " 93.9%   451      402       298 s     -5,904 s  1.2%   5.37     128      7.1%"
    assert stations == " stations  orders/robots  P1 8/3  P2 8/3  R1 8/3  R2 8/3"
    assert referee == " referee   0 collisions  0 overlaps  0 stock errors  longest stall 20 s"
    assert last.split() == ["broker", BROKER, "q", "quit"]


MIXED = (
    RobotStatus("a", "halted", node=0, paused=True, charge=0.5),
    RobotStatus("b", "halted", node=1, charge=0.9),
    RobotStatus("c", "charging", charge=0.12),
    RobotStatus("acme/7", "absent", charge=0.01),
    RobotStatus("[b]/9", "not admitted", node=2),
)


async def test_the_demo_stays_whole_with_robots_that_are_not_at_work():
    stage = built_in("demo")
    stage.start(stored=stage.site.floor.storage, robots=MIXED).judge()
    async with watching(stage) as screen:
        await screen.showing("referee")
        _, *floor, _, rule, _, _, _, _, _ = screen.lines()
    drawn = "".join(floor)
    assert (len(floor), drawn.count("■ ■ ■ ■")) == (16, 40)
    assert all(symbol in drawn for symbol in "‖!?C")
    words = "? 1 not admitted ! 1 halted ‖ 1 paused + 1 charging 1 absent"
    assert words in " ".join(rule.split())


async def test_a_small_fleet_is_listed_with_its_charge_where_there_is_room():
    async with watching(Stage().start(robots=MIXED), (120, 40)) as screen:
        shown = " ".join((await screen.showing("charge 12% to 90%")).split())
    assert "robots a 50% paused b 90% halted c 12% charging acme/7 1% absent" in shown
    assert "[b]/9 not admitted" in shown


async def test_it_waits_for_a_run_follows_its_robots_and_says_when_it_is_gone():
    stage = Stage()
    async with watching(stage) as screen:
        await screen.showing("waiting for the dispatcher of site main")
        stage.start()
        await screen.showing("backlog 40")
        stage.drive(2, 0, 1.57)
        await screen.showing("·   ·   △   ·   ·")
        stage.drive(1, 0, 3.14, loads=[{"loadId": "p1"}])
        await screen.showing("·   ◀   ·   ·   ·")
        stage.say(topics.DISPATCHER, Presence(False))
        assert "◀" in await screen.showing("! lost the dispatcher")


async def test_it_follows_the_terminals_size():
    stage = built_in("merschformann")
    stage.start(stored=stage.site.floor.storage)
    async with watching(stage) as screen:
        shrunk = await screen.showing("■■■■")
        assert "93.9%" in shrunk
        assert "storage=nearest" not in shrunk
        await screen.pilot.resize_terminal(200, 50)
        whole = await screen.showing("storage=nearest")
        assert whole.count("■ ■ ■ ■") == 1352 / 4
        assert "P1 8 orders, 3 robots" in whole
        await screen.pilot.resize_terminal(9, 2)
        await screen.showing("1:02:05")


async def test_text_from_the_bus_stays_plain():
    stage, text = Stage(), "[bold]x[/]\x1b[2J\n"
    stage.site = replace(stage.site, scenario=text)
    stage.start(policies={text: text}, alerts=(text,)).judge(collisions=1, findings=(text,))
    async with watching(stage, (120, 40)) as screen:
        shown = await screen.showing("(+1 more)")
    assert shown.count("[bold]x[/]?[2J?") == 4
    assert "1 collision " in shown


@pytest.mark.parametrize("number", [-1e18, 1e18])
async def test_absurd_figures_and_unknown_names_do_not_crash_it(number):
    kinds = Measures.__annotations__
    measures = Measures(**{key: 2**53 if kind is Count else number for key, kind in kinds.items()})
    stage = Stage().start(
        measures=measures, stored=(-5, 10**9), stations=(StationStatus("nowhere", 1, 1),)
    )
    async with watching(stage) as screen:
        await screen.showing("?:??:??")


async def test_stations_that_have_no_room_are_marked_as_left_out():
    stage = Stage(build_floor(load_scenario("demo", ["stations.pick=9"]))).start()
    async with watching(stage) as screen:
        assert "P6 8/3 …" in await screen.showing("stations")
        assert screen.lines()[-1].endswith("q quit")


@pytest.mark.parametrize("key", ["q", "ctrl+c"])
async def test_a_key_quits(key):
    async with watching(Stage().start()) as screen:
        await screen.pilot.press(key)
        assert screen.pilot.app.return_code == 0


def test_log_records_are_caught_only_while_the_monitor_shows(caplog):
    notices, own = Notices(), logging.NullHandler()
    log.addHandler(own)
    with notices.catching():
        log.warning("robot %s is late", "a")
    log.warning("afterwards")
    assert own in log.handlers
    log.removeHandler(own)
    assert (notices.latest(), caplog.messages) == ("robot a is late", ["afterwards"])
