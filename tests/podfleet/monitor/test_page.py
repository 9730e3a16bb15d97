"""What the screen says, and that it fits."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from rich.cells import cell_len
from rich.console import Console

from broker.bus import Message
from podfleet.floors import generate
from podfleet.monitor.dialogues import Find, Help
from podfleet.monitor.feed import View
from podfleet.monitor.history import MAX_SAMPLES, History
from podfleet.monitor.lines import length
from podfleet.monitor.look import Look
from podfleet.monitor.outlook import Selection
from podfleet.monitor.page import Page
from podfleet.monitor.reasons import explain
from protocol.floor import Floor, Node
from protocol.warehouse import OrderProgress, Period, RobotStatus, StationStatus, WaveReport
from tests.podfleet.monitor.stage import FLOOR, MEASURES, Stage, texts

GRID = generate(block_rows=9, block_columns=12, hall_width=3, pick=4, replenish=2)
GRAPH = Floor((Node("a", 0, 0), Node("門", 2.5, 0.7), Node("c", 1, -3)), ((0, 1), (1, 2), (2, 0)))
WAVE = WaveReport(7, "ips", 3600, 40, 12, 300, None, 4, 3)


def view_of(floor=FLOOR, scenario="trial", findings=(), **changes):
    stage, view = Stage(floor), View()
    stage.site = replace(stage.site, scenario=scenario)
    stage.publish = lambda *message: view.take(Message(*message))
    stage.start(**changes).judge(findings=findings)
    return view


def page_of(view, width, height, selection=None):
    page = Page(view, Console(), width, height)
    page.outlook.select(selection)
    return page


def screen(view, width=80, height=24, selection=None):
    return "\n".join(texts(page_of(view, width, height, selection).lines(None)))


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        *((name, name) for name in ("[bold]x[/]", "<script>", "=1+1", "a/#")),
        ("\x1b[2Jx\x9b\n\u202e", "?[2Jx???"),
    ],
)
def test_names_stay_plain_text_wherever_they_are_shown(name, shown):
    view = view_of(
        scenario=name,
        findings=(f"finding {name}",),
        alerts=(f"alert {name}",),
        policies={name: name},
        robots=(RobotStatus(name, "carrying", name, name, name, 0),),
        stations=(StationStatus("pick-1", 1, 1, name),),
        urgent=(OrderProgress(name, 0, 1, 0, f"needs {name}", (name,)),),
        waves=(replace(WAVE, method=name),),
    )
    page = page_of(view, 300, 60, Selection("order", name))
    find = Find(view, print).press("paste", name[-4:-3] or name[0])
    lines = page.lines(f"notice {name}")
    text = "\n".join(texts(lines))
    for before in ("podfleet ", "finding", "alert", "order", "needs", "pod", "by", "notice"):
        assert f"{before} {shown}" in text
    assert f"{shown}={shown}" in text
    assert f"{shown} is carrying pod {shown} to {shown}" in text
    assert all(row.isprintable() for row in texts(lines + find.over(lines, 300)))
    assert f"{shown}   order" in "".join(texts(find.over(lines, 300)))


@settings(max_examples=50)
@given(
    floor=st.sampled_from([FLOOR, GRID, GRAPH]),
    width=st.integers(1, 220),
    height=st.integers(3, 60),
    layout=st.sampled_from(["both", "panels", "floor"]),
    zoom=st.integers(0, 5),
    selection=st.sampled_from([None, Selection("robot", "倉庫0"), Selection("order", "注文" * 20)]),
    trouble=st.sampled_from([None, "lost the dispatcher"]),
)
def test_it_fills_any_terminal_and_no_line_is_too_long(
    floor, width, height, layout, zoom, selection, trouble
):
    robots = tuple(
        RobotStatus(f"倉庫{n}", "storing", node=n, waiting_for="倉庫0") for n in range(3)
    )
    order = OrderProgress("注文" * 20, 0, 2, 1, "倉庫 " * 40, ("倉庫1",))
    view = view_of(floor, robots=robots, urgent=(order,), alerts=("火 " * 90,), waves=(WAVE,))
    view.trouble = lambda: trouble
    page = page_of(view, width, height, selection)
    page.outlook.layout, page.outlook.zoom = layout, zoom
    lines = Help([("?", "help")], warns=True).over(under := page.lines(None), width) + under
    assert len(lines) == 2 * height
    assert width < 40 or max(map(cell_len, texts(lines))) <= width
    letters = [Look(ascii_only=True).shown(each) for each in lines]
    assert [*map(length, letters)] == [*map(length, lines)]
    assert "".join(texts(letters)).isascii()


def test_a_thousand_robots_leave_room_for_the_names_and_for_what_is_wrong():
    robots = [RobotStatus(f"e{n}", "storing", node=n) for n in range(999)]
    view = view_of(GRID, robots=(RobotStatus("a", "halted", node=500), *robots), late_orders=12)
    header, *floor = screen(view).splitlines()[:17]
    assert header.startswith(" podfleet  trial ")
    assert "12 overdue" in header
    assert "".join(floor).count("!") == 1


def test_bad_news_hides_no_row_of_the_floor():
    view = view_of(GRID, robots=(RobotStatus("a", "idle", node=0),))
    view.trouble = lambda: "lost the dispatcher"
    _, banner, first, *_ = screen(view).splitlines()
    assert (banner.strip(), "○" in first) == ("! lost the dispatcher", True)


@pytest.mark.parametrize("size", [(80, 24), (200, 50)])
def test_only_a_wave_that_is_under_way_is_shown(size):
    over = replace(WAVE, number=6, achieved_s=280)
    text = screen(view_of(GRID, waves=(over, WAVE)), *size)
    assert "wave 7: 0:02:05 (plan 0:05:00)" in text
    assert "wave 6" not in text


def test_a_swap_is_marked_at_its_time_and_the_rate_before_it_is_known_to_a_late_comer():
    def after(duration_s, units):
        return replace(MEASURES, duration_s=duration_s, units_picked=units)

    periods = (
        Period(0, {"storage": "random"}, after(3000, 100)),
        Period(3000, {"storage": "nearest"}, after(1000, 900)),
    )
    text = screen(view_of(GRID, measures=after(4000, 1000), periods=periods))
    (row,) = (each for each in text.splitlines() if each.startswith(" units/h"))
    assert row.split()[2] == "▁" * 15 + "│" + "▆" * 5


def test_a_long_history_stays_small_and_keeps_its_shape():
    history, status = History(), view_of().status
    for second in range(1, 4001):
        units = second + 2 * max(second - 2000, 0)
        done = replace(MEASURES, duration_s=second, units_picked=units)
        history.add(replace(status, measures=done))
    assert len(history._samples) <= MAX_SAMPLES
    assert np.allclose(history.curves(4).units_per_hour, [3600, 3600, 10800, 10800], rtol=0.01)


def behind(*names):
    return [RobotStatus(name, "storing", waiting_for=ahead) for name, ahead in pairwise(names)]


@pytest.mark.parametrize(
    ("robots", "why"),
    [
        (behind("a", "b", "a"), "It waits for b, which waits for a."),
        (
            [*behind(*"abcdefg"), RobotStatus("g", "halted", paused=True)],
            "It waits for b, which waits for c, and so on through 3 more robots to g, "
            "which is paused until it is resumed.",
        ),
        (
            [
                RobotStatus("a", "waiting", "p", "pick-1", "pick-1"),
                RobotStatus("b", "carrying", "q", "pick-1"),
                RobotStatus("c", "at station", "r", "pick-1"),
                RobotStatus("d", "carrying", "s", "pick-2"),
            ],
            "In that queue or on the way: c, b.",
        ),
    ],
)
def test_it_says_for_whom_a_robot_waits(robots, why):
    status = view_of(robots=tuple(robots), alerts=("ab is silent",)).status
    assert explain("a", status)[1:] == [why]
