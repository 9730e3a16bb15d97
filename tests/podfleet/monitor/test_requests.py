"""The keys that ask something of the dispatcher."""

import asyncio
from contextlib import asynccontextmanager

from broker.login import Login
from controller.policies.registry import SETS
from protocol import topics
from protocol.warehouse import Presence
from tests.podfleet.monitor.console import operating
from tests.podfleet.monitor.stage import TOPICS, Stage, settle
from tests.sites import running, setup_of, stocked


@asynccontextmanager
async def operated(setup, size=(80, 24), login=None):
    """A whole site in real time, and its console."""
    async with running(setup) as site, operating(site.bus, size, login) as screen:

        async def report_often():
            while True:
                await asyncio.sleep(0.1)
                site.dispatcher.current._report()

        reporting = asyncio.create_task(report_often())
        await screen.showing("3 robots")
        yield site, screen
        reporting.cancel()


async def test_every_decision_is_offered_and_a_swap_is_marked():
    async with operated(setup_of("lab", "waves.size=2"), (200, 50)) as (site, screen):
        decisions = [*site.dispatcher.status().policies]
        await screen.after("r", *(f" {each} " for each in decisions), "all at once")
        to_sequence = ["down"] * decisions.index("sequence")
        await screen.after([*to_sequence, "enter"], "fifo          *", "fewest-robots")
        await screen.after(["down", "enter"], "sequence=lpt-spt is in force", "/h sequence=lpt-spt")
        await screen.after("r", "all at once")
        await screen.after(
            ["enter", "left", *["down"] * decisions.index("mode"), "enter"], "ga-aco"
        )
        await screen.after(["pagedown", "enter"], "/h mode=greedy", "wave 1:")
        await screen.after("r", "all at once")
        await screen.after(["pagedown", "pagedown", "enter"], "a set of rules")
        await screen.after(["enter"], "paper-best is in force")
        assert site.dispatcher.status().policies == SETS["paper-best"]


async def test_robots_pause_and_resume_only_once_it_is_confirmed():
    async with operated(setup_of("lab")) as (site, screen):
        await screen.after("np", "pause r1?", "not a safety-rated stop")
        await screen.after("nPy", "‖ 3 paused", "r1 is paused until it is resumed")
        await screen.after("g", "resume r1?")
        await screen.after("y", "‖ 2 paused")
        await screen.after(["G", "y", "enter", "G", *"resume", "escape", "p", "y"], "‖ 3 paused")
        await screen.after(["G", *"resume", "enter"], "r1, r2, r3 to resume", without="paused")
        asked = [(each["action"], each.get("robots")) for each in site.heard("robots/request")]
    assert asked == [("pause", None), ("resume", ["r1"]), ("pause", ["r1"]), ("resume", None)]


async def test_the_speed_goes_by_steps_and_a_refusal_is_shown():
    async with operated(setup_of("lab")) as (site, screen):
        dispatcher = site.dispatcher.current
        dispatcher._fixed_speed = "a real vehicle is here"
        await screen.after("f", "refused: a real vehicle is here", "at 1×")
        dispatcher._fixed_speed = None
        for key, speed in zip("fsss", (2, 1, 0.5, 0.25), strict=True):
            await screen.after(key, f"the speed is {speed}×", f"at {speed}×")
        await screen.after("s", "0.25× is the slowest")
        assert site.context.clock.latest.speed == 0.25


async def test_the_dispatcher_says_where_a_robot_goes_and_why_any_order_waits(tmp_path):
    setup = stocked(tmp_path, {"p1": {"[bold]x[/]": 1, "a/#": 1}}, "robots.speed=0.05")
    async with operated(setup, (200, 50)) as (site, screen):
        site.order("<script>", **{"a/#": 1})
        site.order("=1+1", **{"[bold]x[/]": 5})
        await screen.after([*"/=1+1", "enter"], "order =1+1", "0 of 5 units", "[bold]x[/]")
        await screen.after([*"/<script>", "enter"], "fetches pod p1 for pick-1")
        (robot,) = (each.name for each in site.dispatcher.status().robots if each.pod)
        await screen.after(["/", *robot, "enter"], f"{robot} is fetching pod p1", "goal r")
        await screen.after([*"/never", "enter"], "no order with that id is open")


async def test_a_login_that_gets_no_answer_is_told_that_it_is_not_the_operators(monkeypatch):
    monkeypatch.setattr("podfleet.asking.DOUBT_S", 0.01)
    monkeypatch.setattr("podfleet.monitor.desk.ANSWER_S", 60)
    doubt = "This needs the operator's login, and yours is watcher."
    async with operating(Stage().start(), (200, 50), Login("watcher")) as screen:
        await screen.after("Py", f"No answer yet. {doubt}")
        monkeypatch.setattr("podfleet.monitor.desk.ANSWER_S", 0.02)
        await screen.after("f", f"most likely nothing was done. {doubt}")
        await screen.after(["escape", *"/q9", "enter"], "order q9", "watcher", without="No answer")


async def test_a_login_that_has_been_answered_is_not_blamed(monkeypatch):
    async with operated(setup_of("lab"), login=Login("lab")) as (_, screen):
        await screen.after("Py", "told r1, r2, r3 to pause")
        monkeypatch.setattr("podfleet.monitor.desk.ANSWER_S", 0)
        monkeypatch.setattr("podfleet.asking.encode", lambda _: b"lost on its way")
        await screen.after("Py", "it may or may not have been done", without="login")


async def test_a_request_is_never_kept_for_a_dispatcher_that_is_gone(monkeypatch):
    monkeypatch.setattr("podfleet.monitor.desk.ANSWER_S", 0.01)
    stage, sent = Stage().start(), []
    async with (
        stage.connect("spy", {TOPICS.of(topics.ROBOT_REQUEST): 0}) as spy,
        operating(stage, login=Login("operator")) as screen,
    ):
        spying = asyncio.create_task(spy.serve(sent.append))
        await screen.after("Py", "so it may or may not have been done", without="login")
        stage.say(topics.DISPATCHER, Presence(False))
        await screen.showing("lost the dispatcher")
        await screen.after(["G", *"resume", "enter"], "not sent: no dispatcher is in reach")
        stage.start()
        await screen.showing("1 robot", without="lost the dispatcher")
        await settle()
        spying.cancel()
    assert [b"pause" in each.payload for each in sent] == [True]
