"""A simulation carries on from whatever state a site is in."""

from dataclasses import replace

import pytest

from broker.virtual import run_virtual
from controller.snapshot import Snapshot
from podfleet.errors import RunError
from podfleet.forecast.packing import FOLDER, packed, unpacked
from podfleet.forecast.twin import twin_of
from podfleet.running import run_simulation
from tests.sites import QUIET, running, setup_of

PAPER = {"policy": ["paper-best"]}
OUTSIDER = "acme/one"


def copies(setup, *times_s, already_on=None):
    """The site's setup at each of these times."""

    async def run():
        async with running(setup, already_on, judged=False) as site:
            found = []
            for at_s in times_s:
                await site.wait(at_s - site.now)
                found.append(setup.resumed(site.controller.save()))
        return found

    return run_virtual(run())


def swapped(twin, rules):
    return replace(twin, scenario=twin.scenario.model_copy(update={"swaps": {"0s": (rules,)}}))


def onwards(twin, duration_s=200, swap="paper-best"):
    """Its last period is what has happened since the copy."""
    result = run_simulation(swapped(twin, swap), duration_s=duration_s)
    assert result.failures == ()
    assert result.periods[-1].start_s == pytest.approx(twin.start_s)
    return result


def scripted(*steps, more=()):
    return setup_of("lab", f"faults.script=[{', '.join(steps)}]", *more, **PAPER)


def test_robots_go_on_from_the_middle_of_an_edge_a_lift_or_a_pick():
    routes, phases = [], set()
    for site in copies(
        setup_of("lab", "battery.enabled=true", policy=["random"]), *range(0, 200, 7)
    ):
        state = Snapshot.from_bytes(site.saved)
        routes += [robot.route for robot in state.robots.values() if robot.route]
        phases |= {task.phase.value for task in state.work.tasks.values()}
        result = onwards(twin_of(site), 200, "greedy")
        assert result.periods[-1].units_picked
        assert result.alerts == ()
    assert any(route.action_id and route.sent == 1 for route in routes)
    assert any(route.sent > 1 for route in routes)
    assert {"fetching", "carrying", "at station", "storing"} <= phases


def test_outside_vehicles_and_real_stations_are_emulated(tmp_path):
    real = (f'robots.outside."{OUTSIDER}".profile=vda-5050-lib', 'stations.real=["pick-1"]')
    setup = setup_of("lab", "robots.count=0", *real, **PAPER)
    (site,) = copies(setup, 60, already_on={OUTSIDER: "r5c1"})
    packed(site).unpack(tmp_path)
    twin = twin_of(unpacked(tmp_path / FOLDER))
    assert twin.notes == (f"emulated, with the scenario's times: {OUTSIDER}, pick-1",)
    assert onwards(twin).units_picked > 3


@pytest.mark.parametrize("kind", ["robot-death", "fatal-error", "pause"])
def test_a_robot_that_is_out_of_action_stays_where_it_is(kind):
    (site,) = copies(scripted(f'{{at = "0s", kind = "{kind}", target = "r1"}}'), 70)
    twin = twin_of(site)
    assert twin.notes == ("paused or halted throughout: r1",)
    assert [robot.spec.name for robot in twin.robots()] == ["r2", "r3"]
    assert onwards(twin).periods[-1].units_picked


def test_a_fleet_that_is_paused_resumes_and_what_is_scripted_is_left_out():
    steps = '{at = "20s", kind = "pause"}', '{at = "80s", kind = "remove", target = "r1"}'
    (site,) = copies(scripted(*steps, more=["swaps.90s=random"]), 60)
    twin = twin_of(site)
    assert [note.split()[1] for note in twin.notes] == ["whole", "scenario's", "is"]
    result = onwards(twin)
    assert (len(result.periods), result.alerts) == (1, ())
    assert result.periods[-1].units_picked


def test_waves_go_on_and_other_rules_take_the_backlog_at_once():
    async def slots_filled(twin):
        async with running(swapped(twin, "mode=online")) as site:
            await site.wait(10)
            return site.dispatcher.status().stations[0].orders

    setup = setup_of("lab", "waves.wait=30s", policy=["paper-best", "mode=greedy"])
    gathering, later = copies(setup, 5, 60)
    assert Snapshot.from_bytes(later.saved).work.waves["1"].ended_s is None
    assert onwards(twin_of(later), 600, "mode=greedy").waves[0].achieved_s
    assert run_virtual(slots_filled(twin_of(gathering)))


def test_the_rest_of_an_order_file_is_picked_once(tmp_path):
    rows = [f"o{n},s{n % 5},1,2024-01-01 08:{n:02}" for n in range(10)]
    (tmp_path / "orders.csv").write_text("\n".join(["order,sku,quantity,time", *rows]))
    setup = setup_of("lab", orders=tmp_path / "orders.csv", arrivals="file", **PAPER)
    (site,) = copies(setup, 250)
    packed(site).unpack(tmp_path)
    twin = twin_of(unpacked(tmp_path / FOLDER))
    assert 5 <= len(twin.orders.orders) < 10
    result = onwards(twin, 3600)
    assert result.units_picked == result.orders_completed == 10
    assert 540 < result.duration_s < 1000


def test_replenishment_that_waits_for_room_goes_on_waiting():
    async def run(setup):
        async with running(setup) as site:
            await site.until(
                lambda: site.now > 10 and site.latest("backlog")["planned_fill"] > 0.85
            )
            await site.until(lambda: site.latest("backlog")["planned_fill"] < 0.8, 7200)
            return setup.resumed(site.controller.save()), site.count("replenishments/submit")

    async def submitted(twin):
        async with running(twin) as site:
            await site.wait(30)
        return site.count("replenishments/submit")

    site, before = run_virtual(run(setup_of("lab", **PAPER)))
    twin = twin_of(site)
    assert before
    assert run_virtual(submitted(twin)) == 0
    assert run_virtual(submitted(replace(twin, paused=(False, False))))


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (QUIET, "no order is open"),
        (["robots.count=0"], "no robot is fit for work"),
        (
            [f'robots.outside."{OUTSIDER}".profile=default'],
            f"until these are located: .*{OUTSIDER}",
        ),
    ],
)
def test_a_site_with_no_future_is_refused(overrides, cause):
    (site,) = copies(setup_of("lab", *overrides, **PAPER), 5)
    with pytest.raises(RunError, match=cause):
        twin_of(site)
