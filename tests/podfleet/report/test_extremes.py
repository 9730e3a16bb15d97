"""Recordings that are cut off, empty, very short or very large."""

from dataclasses import replace
from itertools import pairwise

import pytest
from msgspec import structs

from podfleet.errors import InputError
from podfleet.recording.recorder import Recorder
from podfleet.report.page import page
from podfleet.report.run import Judgement, read_run
from podfleet.report.samples import Samples, intervals
from protocol.floor import Floor, Node
from protocol.warehouse import Completion, RobotStatus
from tests.podfleet.report.pages import Page, Report, number, report_of
from tests.sites import QUIET, setup_of


def test_a_cut_off_recording_says_so_and_shows_what_it_holds(tmp_path, monkeypatch):
    # Small chunks, so that a cut loses little more than what follows it.
    monkeypatch.setattr("podfleet.recording.writer._CHUNK_BYTES", 20_000)
    whole = report_of(tmp_path, setup_of("lab"), 400)
    data = whole.recording.read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) * 2 // 3])
    cut = Report(tmp_path / "cut.mcap")
    picks = cut.table("picks")
    assert "The recording was cut off at 0:0" in cut.text
    assert "The referee found no violation" not in cut.text
    assert 0 < number(cut.tiles["Units picked"]) == len(picks) < whole.result.units_picked
    assert picks == whole.table("picks")[: len(picks)]


@pytest.mark.parametrize(
    ("overrides", "duration_s", "said"),
    [
        (QUIET, 120, "No robot was seen at work."),
        ((), 1, "No order was completed."),
        (("robots.count=0",), 60, "The fleet has no robots."),
    ],
)
def test_a_run_in_which_nothing_happens_says_so(tmp_path, overrides, duration_s, said):
    report = report_of(tmp_path, setup_of("lab", *overrides), duration_s)
    assert said in report.text
    assert "Nothing was picked." in report.text
    assert (report.tiles["Units picked"], report.tiles["Order turnover"]) == ("0", "–")
    assert report.table("orders") == []
    assert "nan" not in report.source


def test_periods_that_the_result_has_forgotten_are_kept_and_labels_do_not_crowd(tmp_path):
    swaps = [f"swaps.{n}s={'random' if n % 2 else 'greedy'}" for n in range(1, 150)]
    report = report_of(tmp_path, setup_of("lab", *swaps), 150)
    periods = report.table("results")[1:]
    assert len(report.result.periods) < len(periods) == 150
    assert sum(int(row["units_picked"]) for row in periods) == report.result.units_picked > 0
    assert "These are the last 120 of 150." in report.text
    labels = report.figure("Units picked").findall(".//g[@class='marks']/text")
    assert min(number(b.get("x")) - number(a.get("x")) for a, b in pairwise(labels)) > 5


def test_a_violation_is_the_first_thing_said(lab):
    run = replace(read_run(lab.recording), judgement=Judgement(2, 0, 5.0, 0, ("r1 touched r2",)))
    first = Page(page(run)).root.find("body/main/div")
    assert first.get("class") == "banner bad"
    assert "found a violation. Collisions 2" in "".join(first.itertext())
    assert first.findtext("ul/li") == "r1 touched r2"


def with_result(folder, monkeypatch, change):
    """The report of a short run, whose stored result is changed."""
    finish = Recorder.finish

    def spoil(recorder):
        recorder.result = change(recorder.result)
        finish(recorder)

    monkeypatch.setattr(Recorder, "finish", spoil)
    return report_of(folder, setup_of("lab"), 70)


def test_a_result_that_is_not_one_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"run\.mcap is damaged: its result .*pile_on"):
        with_result(tmp_path, monkeypatch, lambda result: result | {"pile_on": "<b>"})


def test_a_result_that_the_events_do_not_give_is_shown_with_a_warning(tmp_path, monkeypatch):
    report = with_result(tmp_path, monkeypatch, lambda result: result | {"units_picked": 99})
    assert report.tiles["Units picked"] == "99"
    assert "do not add up to the run's result" in report.text


def test_a_lone_dispatchers_result_gets_the_referees_last_word(tmp_path, monkeypatch):
    def unjudged(result):
        return {key: result[key] for key in result.keys() - set(Judgement.__struct_fields__)}

    report = with_result(tmp_path, monkeypatch, unjudged)
    assert "The referee had found no violation when it last reported." in report.text


def test_two_days_of_a_thousand_robots_make_a_page_of_bounded_size(lab):
    run, end_s = read_run(lab.recording), 48 * 3600.0
    nodes = tuple(Node(f"n{n}", n % 300, n // 300) for n in range(45_000))
    robots = tuple(structs.replace(run.site.robots[0], name=f"r{n}") for n in range(1000))
    site = structs.replace(run.site, floor=Floor(nodes, ((0, 1), (0, 300))), robots=robots)
    samples, status = Samples(site, intervals(0, end_s)), run.samples.last
    for step in range(49):
        fleet = tuple(
            RobotStatus(
                f"r{n}",
                "idle" if n == 7 else ("fetching", "carrying", "storing")[(n + step) % 3],
                waiting_for="r0" if (n + step) % 5 == 0 else None,
                node=(n * 977 + step * 131) % len(nodes),
            )
            for n in range(1000)
        )
        measures = structs.replace(status.measures, duration_s=3600.0 * step)
        samples.add(structs.replace(status, measures=measures, robots=fleet))
    orders = [Completion(f"o{n}", n, n + 7200, 1.5 * n) for n in range(0, 100_000, 5)]
    picks = [(order.completed_s, "pick-1", order.id, order.id, 1) for order in orders]
    run = replace(run, site=site, end_s=end_s, samples=samples, completions=orders, picks=picks)
    large = Page(page(run))
    assert len(large.source) < 1_000_000
    assert large.rows("robot-table")[-1][::2] == ["r7", "0.0%"]
    assert "hottest of several nodes" in large.text
