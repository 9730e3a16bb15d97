"""The solver's own process."""

import asyncio
import os

import pytest

from agents.dispatcher.solving import solve_apart, solve_here
from controller.events import Solve
from podfleet.planning import waves_of
from podfleet.scenario import load_scenario


@pytest.fixture(scope="module")
def job():
    (wave,) = waves_of(load_scenario("demo", ["waves.size=5"]))
    return Solve("q", "ga-aco", wave, 1)


@pytest.fixture
def processes(monkeypatch):
    started, start = [], asyncio.create_subprocess_exec

    async def spy(*arguments, **options):
        started.append(await start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(asyncio, "create_subprocess_exec", spy)
    return started


async def test_it_gives_the_plan_that_a_simulation_gets_wherever_it_starts(
    job, tmp_path, monkeypatch
):
    (tmp_path / "controller.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    solved = await solve_apart(job, 240)
    assert solved == solve_here(job)
    assert solved.plan.visits


async def test_one_that_is_late_is_ended(job, processes, monkeypatch):
    monkeypatch.setattr("agents.dispatcher.solving.GRACE_S", 0)
    assert await solve_apart(job, 0.01) == ("q", None, "had no plan after 0.01 s")
    with pytest.raises(ProcessLookupError):
        os.kill(processes[0].pid, 0)


async def test_one_that_is_killed_is_reported(job, processes):
    solving = asyncio.create_task(solve_apart(job, 240))
    while not processes:  # noqa: ASYNC110
        await asyncio.sleep(0)
    processes[0].kill()
    assert await solving == ("q", None, "ended with no plan")
