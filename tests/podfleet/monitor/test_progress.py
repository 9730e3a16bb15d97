import asyncio
import io
import os

from broker.virtual import run_virtual
from podfleet.monitor import print_progress
from protocol import topics
from protocol.warehouse import Presence
from tests.podfleet.monitor.stage import TOPICS, Stage

LINE = "1:02:05  1,234 units  987 orders  score 93.9%  backlog {}"


def printed(stage, each_second, seconds, **options):
    async def story():
        stream = io.StringIO()
        printing = asyncio.create_task(print_progress(stage, TOPICS, stream=stream, **options))
        for second in range(seconds):
            each_second(second)
            await asyncio.sleep(1)
        printing.cancel()
        return stream.getvalue().splitlines()

    return run_virtual(story())


def test_a_line_comes_with_the_first_status_and_then_at_each_interval():
    stage = Stage()
    lines = printed(stage, lambda second: stage.report(backlog=second), 12)
    assert lines == [LINE.format(0), LINE.format(5), LINE.format(10)]


def test_an_alert_is_printed_once_each_time_that_it_appears_and_as_plain_text():
    stage = Stage()

    def report(second):
        stage.report(alerts=("a\x1b[2J\nhalted",) if second in (3, 4, 5, 8) else ())

    assert printed(stage, report, 10, every_s=60)[1:] == ["alert: a?[2J?halted"] * 2


def test_the_wait_for_robots_at_the_start_of_a_run_is_not_news():
    stage = Stage()
    lines = printed(stage, lambda second: stage.report(alerts=() if second else ("no word",)), 4)
    assert lines == [LINE.format(40)]


def test_another_runs_status_is_not_printed():
    lines = printed(Stage().start("old"), lambda _: None, 20, run_id="new")
    assert lines == ["waiting for the dispatcher of site main"]


def test_a_lost_dispatcher_is_told_once_and_its_figures_are_not_repeated():
    stage = Stage().start()
    stage.say(topics.DISPATCHER, Presence(False))
    assert printed(stage, lambda _: None, 20) == [
        LINE.format(40),
        "lost the dispatcher; this is the last that it reported",
    ]


def test_it_ends_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    with io.TextIOWrapper(io.FileIO(writer, "w"), write_through=True) as stream:
        printing = print_progress(Stage().start(), TOPICS, stream=stream)
        run_virtual(asyncio.wait_for(printing, 60))
