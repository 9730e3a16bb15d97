"""Forecasts by real child processes: their figures, users' rules, and one at a time."""

import asyncio
import os
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from podfleet.errors import InputError, RunError
from podfleet.forecast.comparing import compare, workers_for
from podfleet.forecast.service import Forecaster
from podfleet.library import Library
from protocol.warehouse import ForecastRequest
from tests.broker.support import until
from tests.podfleet.forecast.test_twin import PAPER, copies
from tests.podfleet.monitor.console import operating
from tests.processes import PATIENCE_S
from tests.sites import running, setup_of

RULES = """
import os, pathlib, time
from podfleet import rule
from podfleet.forecast import runs

runs.HANG_S = 0.5

@rule("pick-order", "idle")
def idle(choice):
    return None

@rule("pick-order", "broken")
def broken(choice):
    return 1 / 0

@rule("pick-order", "hanging")
def hanging(choice):
    time.sleep(600)

@rule("pick-order", "stubborn")
def stubborn(choice):
    told = pathlib.Path(__file__).with_name("told")
    told.write_text(f"{os.getpid()} {os.nice(0)}")
    told.rename(told.with_name("pid"))
    while True:
        try:
            time.sleep(600)
        except BaseException:
            pass
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    # The file sets this for the children, and so for this process too.
    monkeypatch.setattr("podfleet.forecast.runs.HANG_S", 10.0)
    (tmp_path / "own.py").write_text(RULES)
    (copy,) = copies(setup_of("lab", library=Library(tmp_path), **PAPER), 100)
    return copy


def test_candidates_meet_the_same_demand_and_one_that_fails_is_not_ranked(site):
    def forecast(*rules):
        return compare(pool, ForecastRequest("f", rules, 400, 3), 1, progress.append)

    progress = []
    with workers_for(site) as pool:
        found = forecast(
            "pick-order=idle",
            "pick-order=broken",
            "pick-order=hanging",
            "random,paper-best",
            "sequence=lpt-spt",
        )
        with pytest.raises(InputError, match="Did you mean idle"):
            forecast("greedy,pick-order=idl")
    present, same, harmless, idle = found.ranking
    assert (present.candidate, present.from_present, same.policies) == (
        None,
        None,
        present.policies,
    )
    assert present.units_per_hour.margin + present.stock_change.margin > 0
    # Outside wave mode this rule is never asked, so only other demand could make a difference.
    assert harmless.policies["sequence"] == "lpt-spt"
    assert (harmless.from_present.mean, harmless.from_present.margin) == (0, 0)
    assert idle.from_present.mean < -idle.from_present.margin
    gap = idle.units_per_hour.mean - present.units_per_hour.mean
    assert idle.from_present.mean == pytest.approx(gap)
    broken, hanging = found.failures
    assert broken.startswith("pick-order=broken: ")
    assert "own.py, line 14" in broken
    assert "still running after 1 s" in hanging
    assert (progress == sorted(progress), progress[-1]) == (True, 1)


def test_a_present_rule_that_has_left_its_file_is_not_passed_over_in_silence(site, tmp_path):
    rules = ["paper-best", "pick-order=idle"]
    (setup,) = copies(setup_of("lab", library=site.library, policy=rules), 5)
    (tmp_path / "own.py").write_text("import no_such_module")
    with (
        workers_for(setup) as pool,
        pytest.raises(RunError, match=r"idle no longer.*no_such_module"),
    ):
        compare(pool, ForecastRequest("f", ("greedy",)), 1)


@asynccontextmanager
async def serving(setup):
    forecaster = Forecaster(setup)
    task = asyncio.create_task(forecaster.run())
    yield forecaster
    task.cancel()
    await asyncio.wait([task])


async def test_one_forecast_at_a_time_and_none_that_is_not_wanted(site, tmp_path, monkeypatch):
    def ask(name, rules=("pick-order=stubborn",)):
        return forecaster.answer(ForecastRequest(name, rules, 60, 2), lambda: site.saved)

    async def stuck(name):
        await until(lambda: ask(name).error is None and (tmp_path / "pid").exists(), PATIENCE_S)
        pid, niceness = map(int, (tmp_path / "pid").read_text().split())
        (tmp_path / "pid").unlink()
        assert niceness == min(os.nice(0) + 10, 19)
        return Path(f"/proc/{pid}")

    async with serving(site) as forecaster:
        process = await stuck("a")
        assert "another forecast is under way" in ask("b").error
        assert "no such forecast" in ask("b", ()).error
        assert ask("a", ()).error == ask("a").error == "the forecast was called off"
        second = await stuck("b")
        assert not process.exists()
        monkeypatch.setattr("podfleet.forecast.service.UNWANTED_S", 0)
        await until(lambda: not second.exists(), PATIENCE_S)
        assert "nobody asked" in ask("b").error


async def test_the_console_shows_a_forecast_and_changes_nothing():
    setup = setup_of("lab", "stations.pick_s=40", "stations.handle_s=60", **PAPER)
    async with running(setup) as live, serving(setup) as forecaster, operating(live.bus) as screen:
        rules = live.dispatcher.status().policies
        await screen.after("C", "there is no forecast yet")
        await screen.after("c", "forecast another rule")
        await screen.after(["enter", "up", "enter"], "No forecast: a simulation makes no forecasts")
        live.dispatcher.current._foresee = forecaster.answer
        await screen.after(["escape", "c"], "forecast another rule")
        await screen.after(["enter", *["pageup"] * 2, "enter"], "Simulating pick-order=random")
        await screen.after(["escape"], without="Simulating")
        await until(lambda: "C shows it" in "".join(screen.lines()), PATIENCE_S)
        await screen.after(
            "C", "with 8 seeds", "(present)", "pick-order=random", "From the present"
        )
        assert live.dispatcher.status().policies == rules
