import msgspec
import pytest

from controller.snapshot import Snapshot
from podfleet.running import run_simulation
from tests.sites import running, setup_of, virtual

FAULTY = ("faults.delay=0.1", "faults.message_loss=0.05")


def unstamped(commands):
    """A route that is sent again still has the header of its last sending."""
    found = msgspec.to_builtins(commands)
    for command in found:
        if isinstance(command, tuple) and isinstance(command[-1], dict):
            for key in ("headerId", "timestamp", "version", "manufacturer", "serialNumber"):
                command[1].pop(key, None)
    return found


@pytest.mark.parametrize(("scenario", "after_s"), [("demo", 3), ("demo", 400), ("lab", 700)])
@virtual
async def test_a_restored_controller_decides_as_the_original_does(scenario, after_s):
    setup = setup_of(scenario, *FAULTY)
    async with running(setup) as site:
        await site.wait(after_s)
        twin = setup.resumed(site.controller.save()).controller("test.0")
        handle, compared = site.controller.handle, []

        def handle_in_both(event, now):
            commands = handle(event, now)
            compared.extend(commands)
            assert unstamped(twin.handle(event, now)) == unstamped(commands)
            return commands

        site.controller.handle = handle_in_both
        await site.wait(600)
    assert len(compared) > 200


def test_emulated_agents_go_on_from_a_saved_state():
    setup, saved = setup_of("demo"), []

    @virtual
    async def run_and_save():
        async with running(setup) as site:
            await site.wait(900)
            saved.append(site.controller.save())

    run_and_save()
    before = Snapshot.from_bytes(saved[0])
    assert any(plan.loaded for plan in before.traffic.plans)
    result = run_simulation(setup.resumed(saved[0]), duration_s=900)
    assert result.failures == ()
    assert result.duration_s == pytest.approx(1800, abs=1)
    assert result.units_picked - before.totals.units > 0.8 * before.totals.units
