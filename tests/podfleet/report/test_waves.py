"""Planned beside achieved."""

from dataclasses import replace

import pytest
from msgspec import structs

from podfleet.report.page import page
from podfleet.report.run import read_run
from podfleet.words import clock_time
from tests.podfleet.report.pages import Page, bars, reading, report_of
from tests.sites import setup_of


@pytest.fixture(scope="module")
def waved(tmp_path_factory):
    setup = setup_of("lab", "waves.size=3", "waves.wait=1", policy=["mode=greedy"], virtual=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("controller.wave_mode.REMEMBERED_WAVES", 1)
        return report_of(tmp_path_factory.mktemp("waves"), setup, 500)


def test_every_wave_is_listed_though_the_result_has_forgotten_some(waved):
    rows, last = waved.rows("wave-table"), waved.result.waves[-1]
    assert len(waved.result.waves) < len(rows) == len(waved.table("waves")) == last.number
    assert rows[-1][5:7] == [clock_time(last.planned_s), "not over"]
    over = waved.result.waves[0]
    assert rows[over.number - 1][5:7] == [clock_time(over.planned_s), clock_time(over.achieved_s)]


def test_the_chart_reads_as_the_table(waved):
    figure = waved.figure("Time for each wave")
    over = [row for row in waved.table("waves") if row["achieved_s"]]
    heights = [line.get("d").split()[1].partition("V")[0] for line in figure.findall(".//svg/path")]
    planned = [60 * reading(figure, int(height) / 10) for height in heights[: len(over)]]
    achieved = [60 * height for height, *_ in bars(figure, "achieved")]
    assert planned == pytest.approx([float(row["planned_s"]) for row in over], abs=0.5)
    assert achieved == pytest.approx([float(row["achieved_s"]) for row in over], abs=0.5)


def test_many_waves_are_cut_short_and_a_fallback_is_explained(waved):
    run = read_run(waved.recording)
    late = structs.replace(run.waves[0], method="ips", fallback="ran <b>out</b> of time")
    many = [structs.replace(late, number=n) for n in range(1, 501)]
    text = Page(page(replace(run, waves=many))).text
    assert "the last 120 of 500." in text
    assert "A greedy plan stood in for 500 waves: ips ran <b>out</b> of time." in text


def test_a_run_without_waves_has_no_such_section(lab):
    assert "Waves" not in lab.text
    assert lab.table("waves") == []
