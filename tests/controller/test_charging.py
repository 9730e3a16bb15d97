"""Batteries: robots charge before they run out, and take no task that they cannot finish."""

import pytest

from tests.sites import running, setup_of, stocked, virtual

ON = "battery.enabled=true"


async def watch(site, hours):
    """The lowest charge seen, and who has charged."""
    lowest, charged = 1.0, set()
    for _ in range(round(hours * 120)):
        await site.wait(30)
        robots = site.dispatcher.status().robots
        lowest = min(lowest, *(robot.charge for robot in robots))
        charged |= {robot.name for robot in robots if robot.activity == "charging"}
        site.messages.clear()
    return lowest, charged


@virtual
async def test_a_day_ends_with_no_robot_stranded():
    async with running(setup_of("lab", ON)) as site:
        early, charged = await watch(site, 23)
        before = site.dispatcher.status().measures.units_picked
        lowest, _ = await watch(site, 1)
        assert site.alerts == ()
    assert min(early, lowest) > 0.1
    assert len(charged) == 3
    assert site.result.units_picked > before + 50


@pytest.mark.parametrize("loss", [0, 0.1])
@virtual
async def test_a_fleet_with_too_few_chargers_slows_down_and_stays_alive(loss):
    battery = ["battery.driving=20m", "battery.standing=3h", "battery.charging=15m"]
    setup = setup_of("demo", ON, *battery, "battery.start=0.5", f"faults.message_loss={loss}")
    async with running(setup) as site:
        lowest, charged = await watch(site, 2)
    assert lowest > 0.02
    assert len(charged) == 14
    assert site.result.units_picked > 200


@virtual
async def test_a_robot_charges_first_if_the_task_would_take_its_reserve(tmp_path):
    levels = ["battery.start=0.2", "battery.low=0.1", "battery.driving=15m", "battery.charging=5m"]
    async with running(
        stocked(tmp_path, {"p1": {"nut": 1}}, ON, "robots.count=1", *levels)
    ) as site:
        site.order("A", nut=1)
        await site.until(lambda: site.robot("r1").activity == "fetching")
        assert site.robot("r1").charge >= 0.79
        await site.completed("A")


@virtual
async def test_a_battery_that_lasts_for_no_task_is_reported(tmp_path):
    setup = stocked(tmp_path, {"p1": {"nut": 1}}, ON, "robots.count=1", "battery.driving=60s")
    async with running(setup) as site:
        site.order("A", nut=1)
        await site.wait(600)
        assert site.alerts == ("r1 gets no work: a full battery might not last a task",)
        assert site.count("uagv/v2/+/+/order") == 0


@virtual
async def test_with_batteries_off_no_charge_is_shown_or_sought():
    async with running(setup_of("lab")) as site:
        await site.wait(300)
        assert site.robot("r1").charge is None
        assert "Charging" not in str(site.heard("uagv/v2/+/+/instantActions"))
